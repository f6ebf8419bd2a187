"""Freeze what this release stores, for test_schema.py to open in every later one.

    python -m tests.service.freeze

Run it once for each release, and never touch an older release's folder. The EEG is simulated.
"""

import csv
import json
import lzma
import sqlite3
from contextlib import closing
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

from eegtriage.model.files import load_model
from eegtriage.service.access.keys import create_key
from eegtriage.service.access.principal import Scope
from eegtriage.service.delivery.attempts import attempt
from eegtriage.service.delivery.destinations import open_destinations
from eegtriage.service.settings import Settings
from eegtriage.service.storage.site_tables import deliveries
from eegtriage.service.work.job import run_job
from eegtriage.version import VERSION
from tests.service.filing import act, filed, read
from tests.service.harness import live_service, simulated_edf, upload
from tests.service.postgres import Postgres
from tests.service.receivers import WebhookReceiver

FROZEN = Path(__file__).parent / "frozen"
RECORDING, CASE_RECORDING = {"seconds": 40}, {"seconds": 40, "seed": 1}
UPLOAD = {"patient_id": "Simulated Ж", "min_epochs": 8, "headers": {"Idempotency-Key": "frozen"}}
CIRCUMSTANCES = {
    "patient_id_authority": "General",
    "order_number": "A-1",
    "recorded_at": "2024-07-03T08:15",
    "time_zone": "Europe/Berlin",
    "injured_at": "2024-07-03T06:00",
    "gcs": 14,
    "loss_of_consciousness": True,
    "amnesia": False,
    "sedation_or_intoxication": True,
    "anticoagulants": False,
    "sex": "female",
}


def _files(live):
    root = live.service.settings.data_dir
    return {file.relative_to(root).as_posix() for file in root.glob("recordings/*/*")}


def _assessments(live):
    """One in each state."""
    client, recording = live.client, simulated_edf(**RECORDING)
    scored = upload(client, recording, **UPLOAD)
    location = scored.headers["location"]
    short = client.post(f"{location}/rescore", json={"min_epochs": 48})
    diffusion = client.post(f"{location}/rescore", json={"method": "diffusion"})
    failed = upload(client, recording, unit="V")
    ended = (scored, short, diffusion, failed)
    for response in ended:
        run_job(live.service, response.json()["id"])
    features = client.get(f"{location}/features").json()["features"]
    return {
        "key": create_key(live.service.database, "frozen", [Scope.READ]),
        "ended": [client.get(response.headers["location"]).json() for response in ended],
        "queued": client.post(f"{location}/rescore").json()["id"],
        "features": dict(list(features.items())[::100]),
        "files": sorted(_files(live)),
    }


def _cases(live):
    """One that is withdrawn and its correction, with deliveries made, retried and untried."""
    earlier_files = _files(live)
    with closing(WebhookReceiver()) as hook:
        send_to(live, hook)
        content = simulated_edf(**CASE_RECORDING)
        first = filed(live, content, patient_id="Misfiled", min_epochs=8, **CIRCUMSTANCES)
        act(live, first, "acknowledgement", note="Seen.\nЖ").raise_for_status()
        deliver(live)
        again = act(live, first, "refile", reason="Wrong wristband", patient_id="Refiled")
        hook.script = [(503, {}, b"Down")]
        deliver(live)
        second = again.json()["id"]
        run_job(live.service, second)
    for category in (3, 2):
        act(live, second, "outcome", category=category, note="CT").raise_for_status()
    return {
        "files": sorted(_files(live) - earlier_files),
        "assessments": [read(live, each).json() for each in (first, second)],
        "deliveries": live.client.get("/v1/deliveries").json()["items"],
        "audit": live.client.get("/v1/audit", params={"assessment_id": first}).json()["items"],
        "manifest": manifest_of(live),
    }


def send_to(live, receiver):
    """With no courier: `deliver` does its work."""
    live.service.settings = Settings(**live.service.settings.model_dump() | receiver.settings)


def deliver(live):
    """Try each pending delivery once."""
    pending = deliveries.select().where(deliveries.c.status == "pending").order_by("number")
    with live.service.database.read() as connection:
        rows = connection.execute(pending).all()
    for row in rows:
        attempt(live.service, open_destinations(live.service.settings), row.job_id)


def manifest_of(live):
    with ZipFile(BytesIO(live.client.get("/v1/cohort.zip").content)) as cohort:
        return list(csv.DictReader(cohort.read("manifest.csv").decode("utf-8-sig").splitlines()))


def snapshot(folder, postgres=None):
    """A dump of a new database, and what the API says of it."""
    url = postgres and postgres.new_database()
    with live_service(folder, 0, database_url=url) as live:
        expected = _assessments(live) | {"cases": _cases(live)}
    if postgres:
        return postgres.dump(url), expected
    with closing(sqlite3.connect(live.service.settings.database.database)) as connection:
        return "\n".join(connection.iterdump()).encode(), expected


def recordings():
    return {
        "simulated.edf": simulated_edf(**RECORDING),
        "case.edf": simulated_edf(**CASE_RECORDING),
    }


def main():
    if (FROZEN / VERSION).exists():
        raise SystemExit(f"{VERSION} is frozen already. Set the new version first.")
    files, expected = recordings() | {"model.json": load_model().content}, {}
    with TemporaryDirectory() as folder, closing(Postgres()) as postgres:
        for name, server in (("sqlite", None), ("postgres", postgres)):
            files[f"{name}.sql"], expected[name] = snapshot(Path(folder, name), server)
    files["expected.json"] = json.dumps(expected).encode()
    (FROZEN / VERSION).mkdir()
    for name, content in files.items():
        (FROZEN / VERSION / f"{name}.xz").write_bytes(lzma.compress(content))


if __name__ == "__main__":
    main()
