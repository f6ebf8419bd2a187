"""The operator's settings, from EEGTRIAGE_* environment variables."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict, SettingsError
from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from eegtriage.base.errors import EegTriageError

_PREFIX = "EEGTRIAGE_"


class SetupError(EegTriageError):
    """The service cannot start, or a command cannot run, as it is set up."""


def trusted_url(url: str) -> str:
    """Signing keys fetched in the clear could be swapped on the way."""
    parts = urlsplit(url)
    is_local = parts.scheme == "http" and parts.hostname in ("localhost", "127.0.0.1", "::1")
    if not parts.hostname or not (parts.scheme == "https" or is_local):
        raise ValueError("must be an https URL")
    return url


def _split_paths(value: object) -> object:
    return [path for path in value.split(os.pathsep) if path] if isinstance(value, str) else value


TrustedUrl = Annotated[str, AfterValidator(trusted_url)]
Folder = Annotated[Path, AfterValidator(lambda path: path.expanduser().absolute())]


class Settings(BaseSettings):
    """docs/deployment.md describes each setting."""

    model_config = SettingsConfigDict(
        env_prefix=_PREFIX,
        env_ignore_empty=True,
        frozen=True,
        allow_inf_nan=False,
        str_strip_whitespace=True,
        hide_input_in_errors=True,
    )

    data_dir: Folder = Path("eegtriage-data")
    database_url: str | None = Field(default=None, repr=False)
    store_url: str | None = None
    store_options: dict[str, Any] = Field(default_factory=dict, repr=False)

    model: Path | None = None
    extra_models: Annotated[tuple[Path, ...], NoDecode, BeforeValidator(_split_paths)] = ()

    api_key: str | None = Field(default=None, repr=False, pattern=r"^[!-~]+$")
    oidc_issuer: TrustedUrl | None = None
    oidc_audience: str | None = None
    oidc_jwks_url: TrustedUrl | None = None

    time_zone: ZoneInfo | None = None
    """Of times that state none: a caller's, or a recording's own."""
    retention_days: float | None = Field(default=None, gt=0, le=36_500)
    max_upload_bytes: int = Field(default=2**30, gt=0, le=2**30)
    max_queue: int = Field(default=1000, gt=0, le=10**7)
    min_free_bytes: int = Field(default=64 * 2**20, ge=0)
    """Uploads stop before the disk is full, so that results and deletions can still be written."""

    job_timeout_s: int = Field(default=900, gt=0, le=86_400)
    """Above the slowest real job: diffusion components on a day of EEG."""
    job_attempts: int = Field(default=5, gt=0, le=20)
    worker_silence_s: float = Field(default=10, ge=0.5, le=3600)
    drain_s: int = Field(default=20, gt=0, le=86_400)
    log_level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)
    ] = "info"

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, text: str | None) -> str | None:
        if text is not None:
            _parsed_database_url(text)
        return text

    @model_validator(mode="after")
    def _whole_oidc(self) -> Self:
        given = (self.oidc_issuer, self.oidc_audience)
        if (any(given) or self.oidc_jwks_url) and not all(given):
            raise ValueError("EEGTRIAGE_OIDC_ISSUER and EEGTRIAGE_OIDC_AUDIENCE go together")
        return self

    @property
    def database(self) -> URL:
        if self.database_url is None:
            file = self.data_dir / "database" / "eegtriage.sqlite"
            return URL.create("sqlite", database=str(file))
        return _parsed_database_url(self.database_url)

    @property
    def scratch_dir(self) -> Path:
        """Uploads on their way in, and recordings unpacked or fetched for a moment."""
        return self.data_dir / "scratch"


VARIABLES = frozenset(f"{_PREFIX}{name.upper()}" for name in Settings.model_fields)


def unknown_variables() -> list[str]:
    """Most likely misspelt, so that a setting which the operator counts on is not in force."""
    return sorted(
        n for n in map(str.upper, os.environ) if n.startswith(_PREFIX) and n not in VARIABLES
    )


def _parsed_database_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise ValueError("is not a database URL") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise ValueError("must be postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE")
    return URL.create("sqlite", database=str(Path(str(url.database)).absolute()))


def load_settings() -> Settings:
    """Read the environment. An error names the variable, and never its value."""
    try:
        return Settings()
    except ValidationError as error:
        first = error.errors()[0]
        name = "".join(f"{_PREFIX}{part}: ".upper() for part in first["loc"][:1])
        reason = first["msg"].removeprefix("Value error, ")
        raise SetupError("invalid_setting", f"{name}{reason}.") from None
    except SettingsError:
        raise SetupError("invalid_setting", "EEGTRIAGE_STORE_OPTIONS is not JSON.") from None
