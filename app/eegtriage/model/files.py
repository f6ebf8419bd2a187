"""Reading and writing model files: JSON, checked against the schema, never pickle."""

import json
from functools import cache
from pathlib import Path
from typing import TypeAlias

from pydantic import ValidationError

from eegtriage.base.bundled import bundled_folder
from eegtriage.base.errors import ModelError
from eegtriage.base.methods import methods
from eegtriage.base.text import excerpt, listed
from eegtriage.features import FEATURE_VERSION
from eegtriage.model.base import ModelFile

Model: TypeAlias = ModelFile

FORMAT_VERSION = 1
MAX_MODEL_BYTES = 256 * 2**20


def parse_model(content: bytes) -> Model:
    """Check a model file's bytes. The model keeps them, so its hash is the file's."""
    try:
        fields = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ModelError("invalid_model", f"The model is not JSON: {error}.") from None
    if not isinstance(fields, dict) or "format_version" not in fields:
        raise ModelError("invalid_model", "The file is not a model: it has no format_version.")
    for key, newest in (("format_version", FORMAT_VERSION), ("feature_version", FEATURE_VERSION)):
        if fields.get(key) not in range(1, newest + 1):
            raise ModelError(
                "unsupported_model",
                f"The model has {key} {fields.get(key)!r}, and this release reads up to "
                f"{newest}. Use the release that wrote it, or train it again.",
            )
    trained = [name for name, spec in methods().items() if spec.model]
    if fields.get("method") not in trained:
        raise ModelError(
            "invalid_model",
            f"The model's method is {excerpt(str(fields.get('method')))!r}, and this release "
            f"reads models for {listed(trained)}.",
        )
    try:
        model: Model = methods()[fields["method"]].load("model").model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(part) for part in first["loc"]) or "its top level"
        raise ModelError(
            "invalid_model", f"The model is malformed at {place}: {first['msg']}."
        ) from None
    vars(model)["content"] = content
    return model


def load_model(path: Path | str | None = None) -> Model:
    """Load `model.json`, or the folder that holds one. The default is the bundled model."""
    if path is None:
        return _bundled_model()
    file = Path(path)
    if file.is_dir():
        file /= "model.json"
    try:
        with file.open("rb") as stream:
            content = stream.read(MAX_MODEL_BYTES + 1)
    except OSError as error:
        raise ModelError(
            "model_not_found", f"Cannot read the model {file}: {error.strerror}."
        ) from None
    if len(content) > MAX_MODEL_BYTES:
        raise ModelError("invalid_model", f"{file} is too large to be a model.")
    return parse_model(content)


@cache
def _bundled_model() -> Model:
    return load_model(bundled_folder("models") / "demo")
