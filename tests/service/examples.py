"""Write the OpenAPI document's examples anew, from the bundled model and a simulated recording.

python -m tests.service.examples
"""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

from eegtriage.service import api
from eegtriage.service.work.job import run_job
from tests.service.filing import read
from tests.service.harness import live_service, simulated_edf, upload

_LONG_LISTS = ("artifacts", "epochs", "channels")
_FIXED = {
    "id": "f2e87ebb-3a3f-4ef1-ab5a-60f20944eac0",
    "created_at": "2026-01-31T08:00:00.120000Z",
    "submitted_by": "key:ward-3",
}


def _cut_short(record):
    return {name: value[:1] if name in _LONG_LISTS else value for name, value in record.items()}


def main():
    fields = {"age": 34, "patient_id": "MRN-0042", "recorded_at": "2026-01-31T07:55Z", "gcs": 15}
    with TemporaryDirectory() as folder, live_service(Path(folder), 0) as live:
        queued = upload(live.client, simulated_edf(seconds=180), **fields).json()
        run_job(live.service, queued["id"])
        completed = read(live, queued["id"]).json()
    for part in ("quality", "reading"):
        completed["result"][part] = _cut_short(completed["result"][part])
    fixed = _FIXED | {
        "recording": queued["recording"] | {"id": "587ecd76-e095-4b93-b6cc-edb346e8a34f"}
    }
    examples = {
        "completed": completed | fixed | {"finished_at": "2026-01-31T08:00:00.190000Z"},
        "queued": queued | fixed,
    }
    rounded = json.loads(json.dumps(examples), parse_float=lambda text: round(float(text), 3))
    Path(api.__file__).with_name("examples.json").write_text(json.dumps(rounded, indent=2) + "\n")


if __name__ == "__main__":
    main()
