"""Authlib's OAuth 2 client, over our own HTTP with its deadline and its certificates."""

import re
from typing import Any
from urllib.parse import quote, urlencode

import httpx
from authlib.oauth2 import ClientAuth, OAuth2Client, OAuth2Error

from eegtriage.service.outbound import CallFailed, Http, status_cause


class StaleGrant(CallFailed):
    """The provider works, and does not know this code, or no longer."""


class _Session:
    """As much of an HTTP session as Authlib uses."""

    def __init__(self, http: Http) -> None:
        self._http = http

    def post(
        self, url: str, data: dict[str, str], headers: dict[str, str], auth: ClientAuth
    ) -> httpx.Response:
        if auth.auth_method is ClientAuth.DEFAULT_AUTH_METHODS["client_secret_basic"]:
            # RFC 6749, 2.3.1 encodes both first. Authlib does not, and a + would become a space.
            auth = ClientAuth(quote(auth.client_id, ""), quote(auth.client_secret, ""))
        url, headers, body = auth.prepare("POST", url, dict(headers), urlencode(data))
        reply = self._http.request("POST", url, headers=headers, content=body)
        if reply.status_code not in (200, 400, 401):
            raise CallFailed(status_cause(reply))
        return reply


def client(http: Http, client_id: str, secret: str | None, **options: Any) -> OAuth2Client:
    return OAuth2Client(_Session(http), client_id, secret, **options)


def fetch_token(oauth: OAuth2Client, url: str, **grant: str) -> dict[str, Any]:
    """Raises CallFailed."""
    try:
        token = dict(oauth.fetch_token(url, **grant))
    except OAuth2Error as error:
        kind = StaleGrant if error.error == "invalid_grant" else CallFailed
        raise kind(f"It refused, with the error {error_code(error.error)}.") from None
    except (ValueError, TypeError):
        token = {}
    access_token = token.get("access_token")
    if not isinstance(access_token, str) or not re.fullmatch(r"[!-~]+", access_token):
        raise CallFailed("Its answer holds no access token.")
    return token


def error_code(given: object) -> str:
    """Only in a form that is safe to show and to log."""
    return str(given) if re.fullmatch(r"[a-z_]{1,40}", str(given)) else "unknown"
