"""One job, run by hand."""

import errno
import threading
from contextlib import closing

import pytest

from eegtriage.service.context import Service
from eegtriage.service.storage import tables
from eegtriage.service.work import job
from tests.service.harness import files_of, refusal, simulated_edf, upload


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(job, "RETRY_S", 0.01)


def ended(idle, accepted, service=None):
    job.run_job(service or idle.service, accepted.json()["id"])
    return idle.client.get(accepted.headers["location"]).json()


def raising(error):
    def fail(*_):
        raise error

    return fail


def test_a_second_run_changes_nothing(idle):
    accepted = upload(idle.client)
    first = ended(idle, accepted)
    assert ended(idle, accepted) == first
    assert not job.finish(idle.service, first["id"], job.WORKER_LOST)
    assert idle.client.get(accepted.headers["location"]).json() == first


def test_a_worker_without_the_model_file_uses_the_model_chosen_at_upload(idle, tmp_path):
    accepted = upload(idle.client, model="ward")
    settings = idle.service.settings.model_copy(update={"model": tmp_path, "extra_models": ()})
    with closing(Service(settings)) as elsewhere:
        assert ended(idle, accepted, elsewhere)["result"]["model"]["name"] == "ward"


def test_a_fault_that_only_the_samples_show_fails_with_its_cause(idle):
    accepted = upload(idle.client, unit="V")
    assessment = ended(idle, accepted)
    assert (assessment["status"], assessment["result"]) == ("failed", None)
    assert assessment["error"]["code"] == "implausible_amplitude"
    assert refusal(idle.client.get(f"{accepted.headers['location']}/fhir")) == (409, "no_result")


@pytest.mark.parametrize(
    ("error", "code"),
    [(ValueError("Jane Doe"), "internal_error"), (OSError(errno.EIO, "Jane Doe"), "store_fault")],
)
def test_an_exception_fails_the_assessment_without_its_message(idle, monkeypatch, error, code):
    monkeypatch.setattr(job, "assess_files", raising(error))
    failure = ended(idle, upload(idle.client))["error"]
    assert failure["code"] == code
    assert "Jane" not in failure["message"]


def test_a_lost_file_is_named_as_such(idle):
    accepted = upload(idle.client)
    files_of(idle.service)[0].unlink()
    assert ended(idle, accepted)["error"]["code"] == "recording_missing"
    again = idle.client.post(f"{accepted.headers['location']}/rescore")
    assert refusal(again) == (404, "recording_missing")


def test_a_job_waits_for_a_store_that_is_away(idle, tmp_path):
    accepted = upload(idle.client, simulated_edf(seconds=10))
    store = idle.service.settings.data_dir / "recordings"
    store.rename(tmp_path / "away")
    comeback = threading.Timer(0.2, (tmp_path / "away").rename, [store])
    comeback.start()
    assert ended(idle, accepted)["status"] == "inconclusive"
    comeback.join()


def test_the_last_attempt_is_still_made(idle):
    accepted = upload(idle.client, simulated_edf(seconds=10))
    with idle.service.database.write() as connection:
        used = idle.service.settings.job_attempts - 1
        connection.execute(tables.assessments.update().values(attempts=used))
    assert ended(idle, accepted)["status"] == "inconclusive"
