"""`eegtriage doctor`: look at each thing that the service depends on. It migrates nothing, and
sends no message."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

import sqlalchemy as sa

from eegtriage.base.errors import EegTriageError
from eegtriage.model.files import load_model
from eegtriage.service.access.code_flow import CALLBACK
from eegtriage.service.access.keys import SHORT_KEY
from eegtriage.service.access.oidc import Provider, endpoint
from eegtriage.service.addresses import shown
from eegtriage.service.context import Service
from eegtriage.service.delivery import records
from eegtriage.service.delivery.destinations import open_destinations
from eegtriage.service.delivery.message import Destination, in_full
from eegtriage.service.outbound import CallFailed
from eegtriage.service.problems import Problem, as_problem
from eegtriage.service.settings import Settings, unknown_variables
from eegtriage.service.storage import deployment, schema
from eegtriage.service.storage.database import Database
from eegtriage.service.storage.store import open_store
from eegtriage.service.work import roster

Verdict: TypeAlias = Literal["ok", "note", "FAIL"]
_OVERDUE_S = 600


class Finding(NamedTuple):
    part: str
    verdict: Verdict
    text: str


Look: TypeAlias = Callable[[Settings], Iterator[Finding]]


def examine(settings: Settings) -> list[Finding]:
    """All at once, so that it takes no longer than the slowest."""
    looks: dict[str, Look] = {
        "settings": _settings,
        "database": _database,
        "store": _store,
        "model": _models,
        "provider": _provider,
    }
    looks |= {n: partial(_destination, n, each) for n, each in open_destinations(settings).items()}
    with ThreadPoolExecutor(len(looks)) as pool:
        found = pool.map(partial(_run, settings), looks, looks.values())
        return [finding for findings in found for finding in findings]


def _run(settings: Settings, part: str, look: Look) -> list[Finding]:
    findings: list[Finding] = []
    try:
        findings.extend(look(settings))
        return findings
    except sa.exc.DBAPIError as error:
        cause = schema.unusable(settings.database, error).message
    except EegTriageError as error:
        cause = error.message
    except CallFailed as error:
        cause = in_full(error)
    except Problem as error:
        cause = error.detail
    except OSError as error:
        cause = f"{error.filename or 'Its disk'}: {error.strerror}."
    return [*findings, Finding(part, "FAIL", cause)]


def _settings(settings: Settings) -> Iterator[Finding]:
    note = partial(Finding, "settings", "note")
    for name in unknown_variables():
        yield note(f"{name} is no setting, and is ignored. Check its spelling.")
    if settings.api_key and len(settings.api_key) < SHORT_KEY:
        yield note("EEGTRIAGE_API_KEY is short enough to guess. Use `openssl rand -hex 24`.")
    if not settings.destinations:
        yield note("No destination is set up, so results are delivered nowhere.")


def _database(settings: Settings) -> Iterator[Finding]:
    url, say = settings.database, partial(Finding, "database")
    if url.get_backend_name() == "sqlite" and not Path(str(url.database)).exists():
        folder = Path(str(url.database)).parent
        if settings.database_url and not os.access(folder, os.W_OK):
            yield say("FAIL", f"{folder} is not a folder that this user may write to.")
        else:
            yield say("note", f"There is none at {url.database}. `eegtriage serve` makes one.")
        return
    with closing(Database(url)) as database:
        revision, known = schema.revisions(database)
        if not database.is_sqlite:
            with database.read() as connection:
                encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
            if encoding not in ("UTF8", "SQL_ASCII"):
                yield say("FAIL", f"{encoding} cannot hold every name. Create it as UTF8.")
        if revision not in (None, *known):
            yield say("FAIL", "A newer release has migrated it. Install that, or restore a backup.")
        elif revision != known[0]:
            yield say("note", f"{shown(url)} is not up to date. Run `eegtriage migrate`.")
        else:
            database.check()
            yield say("ok", f"{shown(url)} is up to date, and takes writes.")
            yield from _processes(settings)


def _processes(settings: Settings) -> Iterator[Finding]:
    """What the database says of the running service."""
    try:
        service = Service(settings)
    except EegTriageError:
        return  # The look at the store has the cause.
    with closing(service):
        workers, couriers = roster.head_count(service.database, settings.worker_silence_s)
        for cause in set(roster.unready(service.database)):
            yield Finding("workers", "FAIL", f"A worker is not ready. {cause}")
        yield Finding("workers", "ok" if workers else "note", f"{workers or 'None'} running.")
        for name, backlog in records.backlogs(service).items():
            yield from _backlog(name, backlog, couriers, is_set_up=name in settings.destinations)
        try:
            deployment.check_recordings(service)
        except (Problem, OSError) as error:
            yield Finding("store", "FAIL", as_problem(error).detail)


def _backlog(
    name: str, backlog: records.Backlog, couriers: int, *, is_set_up: bool
) -> Iterator[Finding]:
    say = partial(Finding, name)
    listing = f"See `eegtriage deliveries list --destination {name} --status"
    # One that has been retired may keep its backlog for good.
    verdict: Verdict = "FAIL" if is_set_up else "note"
    if backlog.failed:
        yield say("note", f"Deliveries that failed: {backlog.failed:,}. {listing} failed`.")
    if backlog.pending and not couriers:
        yield say(verdict, f"Deliveries wait, and no courier runs: {backlog.pending:,}.")
    elif backlog.wait_s > _OVERDUE_S:
        waited = f"{backlog.wait_s / 60:,.0f} minutes"
        yield say(verdict, f"A delivery has waited {waited}. {listing} pending`.")


def _store(settings: Settings) -> Iterator[Finding]:
    open_store(settings).check()
    yield Finding("store", "ok", "It takes and removes a file, and the disk has room.")


def _models(settings: Settings) -> Iterator[Finding]:
    for model in map(load_model, (settings.model, *settings.extra_models)):
        name = f"{model.name}@{model.version}"
        if model.evidence == "demonstration":
            yield Finding("model", "note", f"{name} is a demonstration, and not for patient care.")
        elif model.accuracy is not None and model.accuracy.at_chance:
            yield Finding("model", "note", f"{name} did no better than chance when it was tested.")
        else:
            yield Finding("model", "ok", f"{name} loads.")


def _provider(settings: Settings) -> Iterator[Finding]:
    if (provider := Provider.of(settings)) is None:
        return
    say = partial(Finding, "provider")
    yield say("ok", f"{provider.issuer} publishes signing keys: {len(provider.fetch_keys())}.")
    if settings.oidc_client_id:
        document = provider.discover()
        for name in ("authorization_endpoint", "token_endpoint"):
            endpoint(document, name)
        if "S256" not in document.get("code_challenge_methods_supported", ["S256"]):
            yield say("FAIL", "It does not offer PKCE with S256. Turn that on.")
        yield say("note", f"It must allow the redirect URI {settings.public_url}{CALLBACK}")


def _destination(name: str, destination: Destination, _: Settings) -> Iterator[Finding]:
    destination.check()
    yield Finding(name, "ok", "It can be reached. `eegtriage deliveries test` sends a message.")
