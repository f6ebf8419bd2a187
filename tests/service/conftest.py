"""Services that the tests share. Each fixture but `postgres` comes once for each database."""

import json
import os
import shutil
from contextlib import ExitStack, closing
from functools import cache

import pytest
from typer.testing import CliRunner

from eegtriage.cli import app
from eegtriage.model.files import load_model
from eegtriage.service.access.limits import Limits
from eegtriage.service.api.readiness import Readiness
from eegtriage.service.storage import site_tables, tables
from tests.service.forks import forker
from tests.service.harness import fork_drawing, live_service
from tests.service.postgres import Postgres


@pytest.fixture(scope="session")
def postgres():
    with closing(Postgres(flush=False)) as server:
        yield server


@pytest.fixture(scope="session")
def fork():
    with forker() as start:
        yield start


@pytest.fixture(autouse=True)
def quick_starts(fork, monkeypatch):
    monkeypatch.setattr("eegtriage.service.work.supervisor.Popen", fork)
    monkeypatch.setattr("tests.service.commands.Popen", fork)
    fork_drawing(monkeypatch)


@pytest.fixture(params=["sqlite", "postgres"])
def backend(request):
    return request.param


def _empty_database(request, backend):
    """Its URL. None is the default: SQLite in the data folder."""
    return None if backend == "sqlite" else request.getfixturevalue("postgres").new_database()


@pytest.fixture
def database_url(backend, request):
    return _empty_database(request, backend)


@pytest.fixture(scope="session")
def second_model(tmp_path_factory):
    """The bundled model under another name."""
    path = tmp_path_factory.mktemp("model") / "model.json"
    path.write_text(json.dumps(json.loads(load_model().content) | {"name": "ward", "version": "7"}))
    return path


@pytest.fixture(scope="module")
def shared(request, fork, second_model, tmp_path_factory):
    """New for each file, as which files share a process varies from run to run."""
    with ExitStack() as stack:

        @cache
        def start(backend, workers):
            url = _empty_database(request, backend)
            folder = tmp_path_factory.mktemp("service")
            return stack.enter_context(
                live_service(folder, workers, database_url=url, extra_models=[second_model])
            )

        yield start


@pytest.fixture
def live(shared, backend):
    """With a worker, and with whatever the file's other tests have stored."""
    return shared(backend, 1)


@pytest.fixture
def idle(shared, backend):
    """Empty and without workers: a test runs the jobs itself, or leaves them queued."""
    idle = shared(backend, 0)
    service = idle.service
    with service.database.write() as connection:
        for table in reversed(tables.metadata.sorted_tables):
            if table not in (tables.models, tables.feature_sets, site_tables.deployment):
                connection.execute(table.delete())
    service.queue.forget([job.workflow_id for job in service.queue.jobs("ENQUEUED")])
    for shard in service.settings.data_dir.glob("recordings/*"):
        shutil.rmtree(shard)
    # Or it would repeat, for a moment, what the test before made it see.
    idle.app.state.readiness = Readiness(service)
    idle.app.state.limits = Limits(service.settings)
    return idle


@pytest.fixture
def set_up(idle, monkeypatch):
    """Change the idle service's settings for one test."""
    service = idle.service
    return lambda **changes: monkeypatch.setattr(
        service, "settings", service.settings.model_copy(update=changes)
    )


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A command in this process, which keeps its own logging."""
    for name in os.environ:
        if name.startswith("EEGTRIAGE_"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("EEGTRIAGE_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.setattr("eegtriage.service.logs.configure_logging", lambda _: None)
    return lambda *arguments, **settings: CliRunner().invoke(
        app, arguments, env={f"EEGTRIAGE_{name.upper()}": v for name, v in settings.items()}
    )
