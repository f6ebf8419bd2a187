"""Choosing the model and the method."""

from collections.abc import Sequence

from eegtriage.artifacts import MIN_EPOCHS
from eegtriage.assessment.job import Job
from eegtriage.assessment.result import Result
from eegtriage.base.errors import InputError, ModelError
from eegtriage.base.methods import default_method, methods
from eegtriage.model.base import Method, check_no_postures
from eegtriage.model.files import Model, load_model
from eegtriage.recording import Recording


def assess(
    recording: Recording | Sequence[Recording],
    age: float | None = None,
    model: Model | None = None,
    *,
    method: Method | None = None,
    min_epochs: int = MIN_EPOCHS,
    postures: Sequence[str] = (),
) -> Result:
    """Score a recording. A signal that cannot be trusted gives an inconclusive Result.

    The default model is the bundled demonstration, and the default method is the model's own.
    A method with norms needs the age, in years. A model of several postures takes a recording for
    each, in the model's order or in that of `postures`.
    """
    method = method or (default_method() if model is None else model.method)
    model = choose_model(method, model)
    recordings = [recording] if isinstance(recording, Recording) else list(recording)
    for each in recordings:
        _check_sites(each, model)
    check_postures(len(recordings), postures, model)
    result: Result = methods()[method].load("assess")(
        Job(recordings, model, age, min_epochs, postures)
    )
    return result


def choose_model(method: Method, model: Model | None) -> Model | None:
    """The model that `method` will use: by default the bundled one, or none if it needs none."""
    if method not in methods():
        raise InputError("invalid_option", f"method must be one of {', '.join(methods())}.")
    if methods()[method].model is None:
        return None
    model = model or load_model()
    if model.serves(method):
        return model
    raise ModelError(
        "model_required",
        f"The method {method} needs a model trained for it, and '{model.name}' is a {model.method} "
        f"model. Train one on your own labelled recordings with `eegtriage train MANIFEST "
        f"--method {method} --out DIR`, then choose it as the model.",
    )


def sites_of(model: Model | None) -> tuple[str, ...] | None:
    """The sites that a model needs. Without a model, any scalp sites do."""
    return None if model is None else model.sites_needed


def check_postures(recordings: int, postures: Sequence[str], model: Model | None) -> None:
    (check_no_postures if model is None else model.check_postures)(recordings, postures)


def _check_sites(recording: Recording, model: Model | None) -> None:
    needed = sites_of(model)
    if needed is not None and recording.sites != needed:
        raise InputError(
            "wrong_sites",
            f"The model needs the sites {', '.join(needed)}, in that order. "
            "Read the recording with them as `sites`.",
        )
