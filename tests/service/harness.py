"""Real services for tests: on loopback, in a folder of their own."""

import multiprocessing
import threading
import time
import uuid
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import sqlalchemy as sa
from fastapi import FastAPI

from eegtriage.service.access.keys import create_key
from eegtriage.service.api.app import create_app
from eegtriage.service.context import Service
from eegtriage.service.server import Server, listen
from eegtriage.service.settings import Settings
from eegtriage.service.work.supervisor import supervised
from eegtriage.training.simulation import write_simulated_edf

KEY = "an-administrators-key-for-tests"
COLD_START_S = 240
"""The first worker ever compiles its kernels."""


@cache
def simulated_edf(seed=0, seconds=100, category=1):
    with TemporaryDirectory() as folder:
        path = Path(folder, "simulated.edf")
        write_simulated_edf(path, seed=seed, seconds=seconds, category=category)
        return path.read_bytes()


def until(condition, timeout_s=60):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return value


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def upload(client, content=None, *, wait=0, headers=None, name="eeg.edf", **fields):
    """POST one file, or a list of them. The age is 30 unless given; None leaves a field out."""
    parts = simulated_edf() if content is None else content
    return client.post(
        "/v1/assessments",
        params={"wait": wait},
        files=[("file", (name, part)) for part in (parts if isinstance(parts, list) else [parts])],
        data={key: value for key, value in {"age": 30, **fields}.items() if value is not None},
        headers=headers,
    )


@dataclass
class Live:
    url: str
    key: str
    client: httpx.Client
    service: Service
    app: FastAPI


@contextmanager
def live_service(folder, workers=1, **settings):
    """The API in a thread and its workers as processes. With workers, it is ready on entry."""
    settings = Settings(**{"data_dir": folder, "api_key": KEY, **settings})
    app = create_app(settings)
    server = Server(app)
    with listen("127.0.0.1", 0) as listener, supervised(settings, workers):
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            with closing(client_for(url)) as client:
                probe = "/readyz" if workers else "/healthz"
                until(lambda: client.get(probe).is_success, COLD_START_S)
                yield Live(url, KEY, client, app.state.service, app)
        finally:
            server.should_exit = True
            thread.join()


def fork_drawing(patch):
    """The processes that draw reports are then forked from one that has done their imports."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.service.drawing"])
    patch.setattr("eegtriage.service.work.rendering._CONTEXT", context)


def client_for(url, key=KEY):
    return httpx.Client(
        base_url=url, headers=bearer(key), timeout=120, trust_env=False, verify=False
    )


def refusal(response):
    """The status and code of what must be a whole RFC 9457 problem."""
    assert response.headers["content-type"] == "application/problem+json", response.text
    problem = response.json()
    assert problem["status"] == response.status_code
    assert problem["type"].endswith(problem["code"])
    assert problem["title"]
    assert problem["detail"]
    assert problem["request_id"] == response.headers["x-request-id"]
    return response.status_code, problem["code"]


def new_key(live, *scopes):
    """Its name, and the header that sends it."""
    name = uuid.uuid4().hex
    return name, bearer(create_key(live.service.database, name, scopes))


def count(service, table):
    with service.database.read() as connection:
        return connection.scalar(sa.select(sa.func.count()).select_from(table))


def files_of(service):
    """The recordings on disk, stored or in a workspace."""
    root = service.settings.data_dir
    return sorted([*root.glob("recordings/*/*"), *root.glob("scratch/*")])
