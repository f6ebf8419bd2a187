"""The operator's settings, from EEGTRIAGE_* environment variables."""

import base64
import ipaddress
import os
import ssl
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar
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
from sqlalchemy import URL

from eegtriage.base.errors import EegTriageError
from eegtriage.service import addresses
from eegtriage.service.access.principal import Scope, parse_scopes

_PREFIX = "EEGTRIAGE_"
DESTINATIONS = ("webhook", "fhir", "hl7")
"""Stored with each delivery, and in the names of queues."""


class SetupError(EegTriageError):
    """The service cannot start, or a command cannot run, as it is set up."""


def _split_paths(value: object) -> object:
    return [path for path in value.split(os.pathsep) if path] if isinstance(value, str) else value


def _split_words(value: object) -> object:
    return value.replace(",", " ").split() if isinstance(value, str) else value


def _certificates(path: Path) -> Path:
    try:
        ssl.create_default_context(cafile=path)
    except OSError:
        raise ValueError("must be a readable file of PEM certificates") from None
    return path


def webhook_key(secret: str) -> bytes:
    """Of the size that the Standard Webhooks specification asks for."""
    with suppress(ValueError):
        text = secret.removeprefix("whsec_").rstrip("=")
        key = base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
        if 24 <= len(key) <= 64:
            return key
    raise ValueError("must be whsec_ and 24 to 64 bytes in base64: `openssl rand -base64 32`")


def _webhook_secret(secret: str) -> str:
    webhook_key(secret)
    return secret


def _scope_words(value: object) -> object:
    given = [value] if isinstance(value, str) else value
    try:
        return parse_scopes(map(str, given if isinstance(given, list | tuple | frozenset) else ()))
    except EegTriageError as error:
        raise ValueError(error.message.rstrip(".")) from None


def _network(text: str) -> str:
    try:
        return text if text == "*" else str(ipaddress.ip_network(text))
    except ValueError:
        raise ValueError("must be IP addresses or networks, separated by commas") from None


Word = TypeVar("Word")
Words = Annotated[tuple[Word, ...], NoDecode, BeforeValidator(_split_words)]
TrustedUrl = Annotated[str, AfterValidator(addresses.trusted_url)]
HttpUrl = Annotated[str, AfterValidator(addresses.http_url)]
Folder = Annotated[Path, AfterValidator(lambda path: path.expanduser().absolute())]
Party = Annotated[str, Field(pattern=r"^[^|~\\&\p{C}]{1,200}$")]
"""An HL7 application or facility. Its components are separated by ^."""

_NEEDS = (
    ("oidc_issuer", "oidc_audience", "oidc_client_id"),
    ("oidc_audience", "oidc_issuer"),
    ("oidc_jwks_url", "oidc_issuer"),
    ("oidc_client_id", "oidc_issuer"),
    ("oidc_client_id", "public_url"),
    ("oidc_client_secret", "oidc_client_id"),
    ("webhook_url", "webhook_secret"),
    ("fhir_token_url", "fhir_client_id"),
    ("fhir_client_id", "fhir_client_secret"),
    ("fhir_client_secret", "fhir_token_url"),
)
"""The first of each is of no use without one of the others."""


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
    store_timeout_s: float = Field(default=10, gt=0, le=3600)
    ca_file: Annotated[Folder, AfterValidator(_certificates)] | None = None

    public_url: Annotated[str, AfterValidator(addresses.public_url)] | None = None
    trusted_proxies: Words[Annotated[str, AfterValidator(_network)]] = ("127.0.0.1", "::1")

    model: Path | None = None
    extra_models: Annotated[tuple[Path, ...], NoDecode, BeforeValidator(_split_paths)] = ()

    api_key: str | None = Field(default=None, repr=False, pattern=r"^[!-~]+$")
    oidc_issuer: TrustedUrl | None = None
    oidc_audience: str | None = None
    oidc_jwks_url: TrustedUrl | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: str | None = Field(default=None, repr=False)
    oidc_scope: str = "openid profile"
    oidc_user_claim: str = "sub"
    oidc_roles_claim: Words[str] = ("roles",)
    oidc_role_map: dict[str, Annotated[frozenset[Scope], BeforeValidator(_scope_words)]] = Field(
        default_factory=dict
    )
    requests_per_minute: int = Field(default=12_000, gt=0)
    failed_sign_ins_per_minute: int = Field(default=300, gt=0)

    webhook_url: HttpUrl | None = Field(default=None, repr=False)
    webhook_secret: Words[Annotated[str, AfterValidator(_webhook_secret)]] = Field((), repr=False)
    """Several, while one replaces another."""
    fhir_url: HttpUrl | None = Field(default=None, repr=False)
    fhir_token: str | None = Field(default=None, repr=False, pattern=r"^[!-~]+$")
    fhir_token_url: HttpUrl | None = None
    fhir_client_id: str | None = None
    fhir_client_secret: str | None = Field(default=None, repr=False)
    fhir_scope: str | None = None
    mllp_address: Annotated[str, AfterValidator(addresses.socket_url)] | None = None
    hl7_sending_facility: Party | None = None
    hl7_receiving_application: Party | None = None
    hl7_receiving_facility: Party | None = None
    allow_plaintext: bool = False
    delivery_timeout_s: float = Field(default=15, gt=0, le=300)

    time_zone: ZoneInfo | None = None
    """Of times that state none: a caller's, or a recording's own."""
    retention_days: float | None = Field(default=None, gt=0, le=36_500)
    max_upload_bytes: int = Field(default=2**30, gt=0, le=2**30)
    max_queue: int = Field(default=1000, gt=0, le=10**7)
    min_free_bytes: int = Field(default=64 * 2**20, ge=0)
    """Uploads stop before the disk is full, so that results and deletions can still be written."""

    job_timeout_s: int = Field(default=900, gt=0, le=86_400)
    """The most that a job gets, however large its file: see `work.deadlines`."""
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
            addresses.database_url(text)
        return text

    @model_validator(mode="after")
    def _whole(self) -> Self:
        for name, *others in _NEEDS:
            if getattr(self, name) and not any(getattr(self, other) for other in others):
                raise ValueError(f"{_variable(name)} needs {' or '.join(map(_variable, others))}")
        if self.fhir_token and self.fhir_token_url:
            raise ValueError("Set EEGTRIAGE_FHIR_TOKEN or EEGTRIAGE_FHIR_TOKEN_URL, not both")
        for name in ("webhook_url", "fhir_url", "fhir_token_url", "mllp_address"):
            url = getattr(self, name)
            if url and not (self.allow_plaintext or addresses.is_private(url)):
                raise ValueError(
                    f"{_variable(name)} would cross the network unencrypted. Use "
                    f"{'tls' if name == 'mllp_address' else 'https'}://, or on a network that "
                    "you trust set EEGTRIAGE_ALLOW_PLAINTEXT=true"
                )
        return self

    @property
    def destinations(self) -> list[str]:
        urls = (self.webhook_url, self.fhir_url, self.mllp_address)
        return [name for name, url in zip(DESTINATIONS, urls, strict=True) if url]

    @property
    def root_path(self) -> str:
        return urlsplit(self.public_url or "").path

    @property
    def database(self) -> URL:
        if self.database_url is None:
            file = self.data_dir / "database" / "eegtriage.sqlite"
            return URL.create("sqlite", database=str(file))
        return addresses.trusting(addresses.database_url(self.database_url), self.ca_file)

    @property
    def scratch_dir(self) -> Path:
        """Uploads on their way in, and recordings unpacked or fetched for a moment."""
        return self.data_dir / "scratch"


def _variable(name: str) -> str:
    return f"{_PREFIX}{name.upper()}"


VARIABLES = frozenset(map(_variable, Settings.model_fields))


def unknown_variables() -> list[str]:
    """Most likely misspelt, so that a setting which the operator counts on is not in force."""
    return sorted(
        n for n in map(str.upper, os.environ) if n.startswith(_PREFIX) and n not in VARIABLES
    )


def load_settings() -> Settings:
    """Read the environment. An error names the variable, and never its value."""
    try:
        return Settings()
    except ValidationError as error:
        first = error.errors()[0]
        name = "".join(f"{_PREFIX}{part}: ".upper() for part in first["loc"][:1])
        reason = first["msg"].removeprefix("Value error, ")
        raise SetupError("invalid_setting", f"{name}{reason}.") from None
    except SettingsError as error:
        name = next((name for name in Settings.model_fields if f'"{name}"' in str(error)), "*")
        raise SetupError("invalid_setting", f"{_variable(name)} is not JSON.") from None
