"""Signing a person in at the provider: the authorization code flow, with PKCE."""

import hmac
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from authlib.oauth2 import OAuth2Client
from authlib.oidc.core import CodeIDToken
from joserfc.errors import JoseError

from eegtriage.service.access import claims as meaning
from eegtriage.service.access import oauth
from eegtriage.service.access.claims import Claims
from eegtriage.service.access.keys import digest
from eegtriage.service.access.oidc import CLOCK_SKEW_S, KEYS_FRESH_S, Provider, endpoint, refused
from eegtriage.service.access.principal import Principal
from eegtriage.service.logs import log
from eegtriage.service.outbound import CallFailed
from eegtriage.service.problems import Unauthorized

CALLBACK = "/sign-in/callback"


class CodeFlow:
    """The browser holds one secret, from which the state, the nonce and the verifier follow.

    So any API process can end a sign-in that another began, and a visitor makes us store nothing.
    Both steps raise CallFailed when the provider cannot be used.
    """

    def __init__(self, provider: Provider) -> None:
        self._provider, self._settings = provider, provider.settings
        self._document: Claims = {}
        self._discovered_at = -float("inf")

    @classmethod
    def of(cls, provider: Provider | None) -> "CodeFlow | None":
        return cls(provider) if provider and provider.settings.oidc_client_id else None

    def begin(self, secret: str, *, afresh: bool) -> str:
        """Where to send the browser. With `afresh`, the provider asks again who is there."""
        url, _ = self._client().create_authorization_url(
            endpoint(self._discovery(), "authorization_endpoint"),
            state=digest(f"state {secret}"),
            nonce=digest(f"nonce {secret}"),
            code_verifier=digest(f"verifier {secret}"),
            **({"prompt": "login"} if afresh else {}),
        )
        return str(url)

    def finish(self, secret: str, answer: Mapping[str, str]) -> tuple[Principal, str]:
        """Who came back from the provider, and the name to show."""
        state = answer.get("state", "").encode(errors="replace")
        if not secret or not hmac.compare_digest(state, digest(f"state {secret}").encode()):
            raise Unauthorized("This sign-in took too long, or began elsewhere. Try again.")
        if answer.get("iss", self._provider.issuer) != self._provider.issuer:
            raise Unauthorized("The answer came from another provider.")
        if not answer.get("code"):
            error = oauth.error_code(answer.get("error"))
            raise Unauthorized(f"The provider did not sign you in ({error}).")
        try:
            tokens = oauth.fetch_token(
                self._client(),
                endpoint(self._discovery(), "token_endpoint"),
                grant_type="authorization_code",
                code=answer["code"],
                code_verifier=digest(f"verifier {secret}"),
            )
        except oauth.StaleGrant:
            raise Unauthorized("The provider refused this sign-in (invalid_grant).") from None
        identity = self._identity(tokens, digest(f"nonce {secret}"))
        more = [c for c in self._more(tokens["access_token"]) if c.get("sub") == identity["sub"]]
        merged = {name: value for each in (*more, identity) for name, value in each.items()}
        return self._provider.principal(merged, *more), meaning.display_name(merged)

    def _identity(self, tokens: dict[str, Any], nonce: str) -> Claims:
        client_id = self._settings.oidc_client_id
        if not isinstance(tokens.get("id_token"), str):
            raise CallFailed("It sent no ID token. EEGTRIAGE_OIDC_SCOPE must hold openid.")
        header, claims = self._provider.verify(tokens["id_token"], client_id)
        expected = {"nonce": nonce, "client_id": client_id}
        try:
            CodeIDToken(dict(claims), dict(header), params=expected).validate(leeway=CLOCK_SKEW_S)
        except JoseError:
            raise refused("it was not issued for this sign-in") from None
        return claims

    def _more(self, access_token: str) -> list[Claims]:
        """Keycloak puts roles in the access token alone, and others put the name in UserInfo."""
        found: list[Claims] = []
        if "userinfo_endpoint" in self._discovery():
            try:
                url = endpoint(self._discovery(), "userinfo_endpoint")
                bearer = {"Authorization": f"Bearer {access_token}"}
                found.append(self._provider.get_json(url, headers=bearer))
            except CallFailed as error:
                # A token that is meant for an API is refused there.
                log.info("signing in without UserInfo", extra={"cause": error})
        if access_token.count(".") == 2:
            with suppress(Unauthorized):
                found.append(self._provider.verify(access_token, None)[1])
        return found

    def _discovery(self) -> Claims:
        if time.monotonic() - self._discovered_at > KEYS_FRESH_S:
            self._document, self._discovered_at = self._provider.discover(), time.monotonic()
        return self._document

    def _client(self) -> OAuth2Client:
        settings = self._settings
        methods = self._discovery().get("token_endpoint_auth_methods_supported") or ()
        is_posted = "client_secret_post" in methods and "client_secret_basic" not in methods
        return oauth.client(
            self._provider.http,
            str(settings.oidc_client_id),
            settings.oidc_client_secret,
            token_endpoint_auth_method=(
                "client_secret_post" if settings.oidc_client_secret and is_posted else None
            ),
            scope=settings.oidc_scope,
            redirect_uri=f"{settings.public_url}{CALLBACK}",
            code_challenge_method="S256",
        )
