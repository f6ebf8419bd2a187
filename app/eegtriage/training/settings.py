"""The settings file: TOML, in which every key has a default and an unknown key is an error."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field, JsonValue, ValidationError, create_model, model_validator

from eegtriage.artifacts.types import FEWEST_EPOCHS, MAX_EPOCHS, MIN_EPOCHS
from eegtriage.base.errors import InputError
from eegtriage.base.methods import default_method, methods
from eegtriage.base.values import Frozen
from eegtriage.model.base import NAME_PATTERN, Method
from eegtriage.recording import ReadOptions, check_options
from eegtriage.recording.tables import decode, detect_encoding
from eegtriage.training.cascade.settings import OpenShare
from eegtriage.training.cohorts.bids import BidsSettings
from eegtriage.training.cohorts.checks import refuse_all
from eegtriage.training.cohorts.columns import read_file

_TABLES = {name: spec.load("settings") for name, spec in methods().items() if spec.settings}
if TYPE_CHECKING:
    _MethodTables = Frozen
else:
    _MethodTables = create_model(
        "MethodTables", __base__=Frozen, **{name: (kind, kind()) for name, kind in _TABLES.items()}
    )


class Settings(_MethodTables):
    """Beside these keys, each method that learns has a table under its name."""

    method: Method = default_method()
    name: str | None = Field(default=None, pattern=NAME_PATTERN)
    """The default is `site-` and the method."""
    version: str = Field(default="1", min_length=1, max_length=64)
    description: str = ""
    seed: int = Field(default=0, ge=0, lt=2**31)
    simulated: bool = False
    """Declares that the recordings or their labels are not real."""
    min_epochs: int = Field(default=MIN_EPOCHS, ge=FEWEST_EPOCHS, le=MAX_EPOCHS)
    max_epochs: int = Field(default=MAX_EPOCHS, ge=FEWEST_EPOCHS, le=MAX_EPOCHS)
    norms_from: Path | None = None
    """A model whose norms the cascade takes, in place of fitting its own."""
    prevalence: OpenShare | None = None
    """The share of injured people among those whom the site tests. The default is the cohort's."""
    structural_prevalence: OpenShare | None = None
    """The same for category 3 alone."""

    read: ReadOptions = ReadOptions()
    bids: BidsSettings | None = None

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.min_epochs > self.max_epochs:
            raise ValueError(f"min_epochs ({self.min_epochs}) is above max_epochs")
        if self.norms_from is not None and not methods()[self.method].has_norms:
            raise ValueError(f"the method {self.method} has no norms, so it takes no norms_from")
        if (self.structural_prevalence or 0) > (self.prevalence or 1):
            raise ValueError("structural_prevalence is above prevalence, which includes it")
        return self

    @property
    def table(self) -> Any:
        """The chosen method's."""
        return getattr(self, self.method)

    @property
    def prevalences(self) -> dict[str, float]:
        """Those that were stated, by task."""
        both = {"structural": self.structural_prevalence, "functional": self.prevalence}
        return {task: share for task, share in both.items() if share is not None}

    def recorded(self, *tables: str) -> dict[str, JsonValue]:
        """Those that bore on a run, with these methods' tables."""
        keys = {
            "min_epochs",
            "max_epochs",
            "prevalence",
            "structural_prevalence",
            "read",
            "bids",
            *tables,
        }
        return self.model_dump(mode="json", include=keys, exclude_none=True)


def load_settings(path: Path | None = None, **overrides: object) -> Settings:
    """Read the file, if any. An override that is not None replaces its top-level key."""
    fields = {} if path is None else _read_toml(path)
    given = {name: value for name, value in overrides.items() if value is not None}
    try:
        settings = Settings.model_validate(fields | given)
    except ValidationError as error:
        refuse_all([_problem(each) for each in error.errors()])
        raise
    try:
        check_options(settings.read)
    except InputError as error:
        raise InputError(error.code, f"In the settings' [read] table: {error.message}") from None
    return settings


def _read_toml(path: Path) -> dict[str, Any]:
    content = read_file(path)
    if detect_encoding(content + b"\n") == "cp1252":
        # Any code page decodes, and a wrong guess would garble the model's description.
        raise InputError("invalid_settings", f"{path} is in a legacy code page. Save it as UTF-8.")
    text = "\n".join(decode(content).rstrip("\x1a\0").splitlines())
    try:
        fields = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError("invalid_settings", f"{path} is not valid TOML: {error}.") from None
    if isinstance(fields.get("norms_from"), str):
        fields["norms_from"] = path.parent / fields["norms_from"]
    return fields


def _problem(error: Mapping[str, Any]) -> InputError:
    *tables, name = [str(part) for part in error["loc"]] or [""]
    key = ".".join([*tables, name])
    if error["type"] != "extra_forbidden":
        cause = error["msg"].removeprefix("Value error, ")
        return InputError("invalid_settings", f"Invalid setting{key and ' ' + key}: {cause}.")
    misplaced = tables and name in Settings.model_fields
    advice = " It belongs at the top, above the first [table]." if misplaced else ""
    return InputError("invalid_settings", f"Unknown setting {key!r}.{advice}")
