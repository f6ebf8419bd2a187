"""The hospital's OpenID Connect provider: its addresses, its keys, and the tokens that it signs."""

import threading
import time
from typing import Any

import jwt

from eegtriage.base.text import printable
from eegtriage.service.access import claims as meaning
from eegtriage.service.access.claims import Claims
from eegtriage.service.access.principal import Principal
from eegtriage.service.addresses import trusted_url
from eegtriage.service.logs import log
from eegtriage.service.outbound import CallFailed, Http, status_cause
from eegtriage.service.problems import ProviderUnavailable, Unauthorized
from eegtriage.service.settings import Settings

ALGORITHMS = [f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)] + [
    "EdDSA"
]
"""Public-key algorithms only: with HMAC, the provider's public key would serve as a secret."""
CLOCK_SKEW_S = 30
CALL_S = 5
KEYS_FRESH_S = 300
KEYS_USABLE_S = 3600
"""A short outage of the provider locks nobody out; a withdrawn key does not live on for long."""
REFETCH_S = 5
"""However many tokens name an unknown key, they make us ask no more often than this."""

_CAUSES: dict[type[Exception], str] = {
    jwt.ExpiredSignatureError: "it has expired",
    jwt.ImmatureSignatureError: "it is not valid yet; check this machine's clock",
    jwt.InvalidAudienceError: "its audience is not the one that this service is set up with",
    jwt.InvalidIssuerError: "its issuer is not EEGTRIAGE_OIDC_ISSUER",
    jwt.InvalidSignatureError: "its signature is wrong",
    jwt.InvalidKeyError: "the provider has no such signing key",
    jwt.InvalidAlgorithmError: "its algorithm is not accepted",
    jwt.MissingRequiredClaimError: "it lacks exp, iss, aud or sub",
}


class Provider:
    def __init__(self, settings: Settings) -> None:
        assert settings.oidc_issuer
        self.settings, self.issuer = settings, settings.oidc_issuer
        self.http = Http(settings.ca_file, CALL_S)
        self._keys: list[dict[str, Any]] = []
        self._fetched_at = self._asked_at = self._ask_after = -float("inf")
        self._fetching = threading.Lock()

    @classmethod
    def of(cls, settings: Settings) -> "Provider | None":
        return cls(settings) if settings.oidc_issuer else None

    def authenticate(self, token: str) -> Principal:
        """An access token for the API."""
        settings = self.settings
        if settings.oidc_audience is None:
            raise refused("the API takes tokens only with EEGTRIAGE_OIDC_AUDIENCE")
        header, claims = self.verify(token, settings.oidc_audience)
        if not meaning.is_access_token(header, claims, settings.oidc_client_id):
            raise refused("it is an ID token or the like, and the API needs an access token")
        return self.principal(claims)

    def principal(self, claims: Claims, *more: Claims) -> Principal:
        """With the scopes that any of the claims give."""
        if (name := meaning.actor(self.settings, claims)) is None:
            raise refused("its subject is not text")
        granted = (meaning.scopes(self.settings, each) for each in (claims, *more))
        return Principal(name, frozenset().union(*granted))

    def verify(self, token: str, audience: str | None) -> tuple[Claims, Claims]:
        """Its header and its claims. Without an audience, any will do."""
        arrived_at = time.monotonic()
        try:
            header = jwt.get_unverified_header(token)
            if header.get("alg") not in ALGORITHMS:
                raise jwt.InvalidAlgorithmError
            if self._age_s > KEYS_FRESH_S:
                self._refresh(arrived_at, wait=self._age_s > KEYS_USABLE_S)
            if self._age_s > KEYS_USABLE_S:
                raise ProviderUnavailable
            try:
                return header, self._decode(token, header, audience)
            except (jwt.InvalidKeyError, jwt.InvalidSignatureError):
                # The provider may have a new key, under a new name or under none.
                self._refresh(arrived_at, wait=True, is_doubt=True)
                if self._fetched_at < self._asked_at:
                    raise ProviderUnavailable from None
                return header, self._decode(token, header, audience)
        except jwt.PyJWTError as error:
            cause = _CAUSES.get(type(error), "it is malformed")
            if isinstance(error, jwt.InvalidIssuerError):
                cause += self._slash(jwt.decode(token, options={"verify_signature": False})["iss"])
            raise refused(cause) from None

    def _decode(self, token: str, header: Claims, audience: str | None) -> Claims:
        key_id, algorithm = header.get("kid"), header["alg"]
        matching = [
            key
            for key in self._keys
            if key_id in (None, key.get("kid")) and key.get("alg", algorithm) == algorithm
        ]
        if len(matching) != 1:
            raise jwt.InvalidKeyError
        return jwt.decode(
            token,
            jwt.PyJWK(matching[0], algorithm),
            algorithms=ALGORITHMS,
            issuer=self.issuer,
            audience=audience,
            leeway=CLOCK_SKEW_S,
            options={
                "require": ["exp", "iss", "sub", *(["aud"] if audience else [])],
                "verify_aud": audience is not None,
            },
        )

    @property
    def _age_s(self) -> float:
        return time.monotonic() - self._fetched_at

    def _refresh(self, arrived_at: float, *, wait: bool, is_doubt: bool = False) -> None:
        """Those who come during a fetch wait for it, and make none of their own."""
        if not self._fetching.acquire(blocking=wait):
            return
        try:
            if self._asked_at > arrived_at or time.monotonic() < self._ask_after:
                return
            try:
                self._keys = self.fetch_keys()
                self._fetched_at = self._asked_at = time.monotonic()
            except CallFailed as error:
                log.warning("cannot fetch the identity provider's keys", extra={"cause": error})
                self._asked_at = time.monotonic()
            if is_doubt or self._fetched_at < self._asked_at:
                self._ask_after = self._asked_at + REFETCH_S
        finally:
            self._fetching.release()

    def fetch_keys(self) -> list[dict[str, Any]]:
        """Raises CallFailed."""
        url = self.settings.oidc_jwks_url or endpoint(self.discover(), "jwks_uri")
        listed = self.get_json(url).get("keys")
        keys = [key for key in listed if isinstance(key, dict)] if isinstance(listed, list) else []
        if not (signing := [key for key in keys if key.get("use", "sig") == "sig"]):
            raise CallFailed("It publishes no signing key.")
        return signing

    def discover(self) -> Claims:
        """Raises CallFailed."""
        document = self.get_json(f"{self.issuer.rstrip('/')}/.well-known/openid-configuration")
        if (issuer := document.get("issuer")) != self.issuer:
            raise CallFailed(
                f"It calls itself {printable(str(issuer))[:200]}, which is not "
                f"EEGTRIAGE_OIDC_ISSUER{self._slash(issuer)}."
            )
        return document

    def get_json(self, url: str, **options: Any) -> dict[str, Any]:
        reply = self.http.request("GET", url, **options)
        if not reply.is_success:
            raise CallFailed(status_cause(reply))
        try:
            return dict(reply.json())
        except (ValueError, TypeError):
            raise CallFailed("Its answer is not a JSON object.") from None

    def _slash(self, issuer: object) -> str:
        is_close = str(issuer).rstrip("/") == self.issuer.rstrip("/")
        return ": they differ by a final slash" if is_close else ""


def endpoint(document: Claims, name: str) -> str:
    try:
        return trusted_url(str(document.get(name)))
    except ValueError:
        raise CallFailed(f"Its discovery document has no https {name}.") from None


def refused(cause: str) -> Unauthorized:
    """The cause is in our own words: whoever sends a token chooses what it says."""
    log.info("token refused", extra={"cause": cause})
    return Unauthorized(f"The token is not valid: {cause}.")
