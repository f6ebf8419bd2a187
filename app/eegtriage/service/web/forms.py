"""Reading the pages' forms, and refusing those that another site made a browser send."""

import hmac
from typing import Annotated
from urllib.parse import parse_qsl

from fastapi import Depends, Request

from eegtriage.service.api.body import read_whole
from eegtriage.service.problems import MalformedRequest, Problem
from eegtriage.service.web.sessions import Session, SignedIn

CSRF_FIELD = "csrf_token"
_MAX_FORM_BYTES = 32 * 2**10


class Forged(Problem):
    """This form did not come from a current page of this service. Reload the page and try again."""

    status, code = 403, "csrf_failed"


def check_origin(request: Request) -> None:
    """From the headers alone, so no body is read. Sec-Fetch-Site survives a proxy's new Host."""
    headers = request.headers
    if "sec-fetch-site" in headers:
        is_ours = headers["sec-fetch-site"] == "same-origin"
    else:
        is_ours = headers.get("origin", "").partition("://")[2] == headers.get("host")
    if not is_ours:
        raise Forged


def check_token(session: Session, given: str) -> None:
    if not hmac.compare_digest(given.encode(errors="replace"), session.csrf_token.encode()):
        raise Forged


async def read_form(request: Request) -> dict[str, str]:
    """A small form's filled fields."""
    body = await read_whole(request, _MAX_FORM_BYTES)
    try:
        pairs = parse_qsl(body.decode(), errors="strict")
    except ValueError:
        raise MalformedRequest("The form is not UTF-8 text.") from None
    return {name: value.strip() for name, value in pairs if value.strip()}


async def _signed_form(request: Request, session: SignedIn) -> dict[str, str]:
    fields = await read_form(request)
    check_token(session, fields.pop(CSRF_FIELD, ""))
    # A refusal shows it again, so that nobody's words are lost.
    request.state.typed = fields.get("note") or fields.get("reason")
    return fields


SignedForm = Annotated[dict[str, str], Depends(_signed_form)]
