"""Adds the toy's one line to the list, uses it everywhere, and saves what came out."""

import json
import sys
from pathlib import Path

from eegtriage.base.methods import PACKAGES

PACKAGES.append("tests.plugins.toy")


def main(folder):
    from typer.testing import CliRunner

    from eegtriage.cli import app
    from eegtriage.service.work.job import run_job
    from eegtriage.training.outputs import folder as outputs
    from eegtriage.training.simulation import write_simulated_edf
    from tests.service.harness import live_service, upload

    def run(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    outputs.draw_plots = lambda *_: {}
    rows = ["file,subject,age,category"]
    for n in range(12):
        file = write_simulated_edf(folder / f"{n}.edf", n, 60, category=1 + 2 * (n % 2))
        rows.append(f"{file.name},p{n},,{1 + 2 * (n % 2)}")
    (folder / "cohort.csv").write_text("\n".join(rows))
    (folder / "toy.toml").write_text("min_epochs = 8\n[toy]\nfolds = 2")
    model, report = folder / "model", folder / "report.html"
    options = ("--settings", folder / "toy.toml", "--jobs", 1, "--out", model)
    run("train", folder / "cohort.csv", "--method", "toy", *options)
    terminal = run("score", file, "--model", model, "--min-epochs", 8, "--report", report)

    with live_service(folder / "service", 0, extra_models=[model]) as live:
        posted = upload(live.client, file.read_bytes(), age=None, method="toy", min_epochs=8)
        run_job(live.service, posted.json()["id"])
        location = posted.headers["location"]
        return {
            "terminal": terminal,
            "report": report.read_text(),
            "served": live.client.get(location).json()["result"],
            "fhir": live.client.get(f"{location}/fhir").text,
            "models": live.client.get("/v1/models").json()["items"],
        }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    (folder / "seen.json").write_text(json.dumps(main(folder)))
