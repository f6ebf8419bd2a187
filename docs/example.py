"""From a folder of recordings to a trained, validated and served model.

    python docs/example.py FOLDER OUT              # FOLDER holds the recordings and labels.csv
    python docs/example.py FOLDER OUT --simulate   # first fills FOLDER with simulated people

labels.csv has the columns file, subject, age and category, in the order of recording. Each step
prints the command that it runs.
"""

import argparse
import os
import secrets
import shlex
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx
import pandas as pd

EEGTRIAGE = [sys.executable, "-m", "eegtriage"]
START_S = 300
"""The first worker ever compiles its kernels."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--simulate", action="store_true")
    parser.add_argument("--settings", type=Path, help="a TOML file, as for `eegtriage train`")
    arguments = parser.parse_args()
    folder, out, settings = arguments.folder.resolve(), arguments.out, arguments.settings
    out.mkdir(parents=True, exist_ok=True)
    if arguments.simulate:
        simulate(folder)
        chosen = settings.read_text() if settings else ""
        settings = out / "settings.toml"
        settings.write_text(f"simulated = true\n{chosen}")
    options = ["--settings", settings] if settings else []

    # 1. Keep the latest third of each category's people back, before anything is fitted.
    labels = pd.read_csv(folder / "labels.csv", dtype=str)
    labels["file"] = [folder / name for name in labels["file"]]
    people = labels.drop_duplicates("subject")
    is_late = people.groupby("category")["subject"].transform(
        lambda group: pd.RangeIndex(len(group)) >= 2 * len(group) / 3
    )
    is_later = labels["subject"].isin(people["subject"][is_late.astype(bool)])
    labels[~is_later].to_csv(out / "training.csv", index=False)
    labels[is_later].to_csv(out / "later.csv", index=False)

    # 2. Train. The card holds the nested accuracy.
    run("train", out / "training.csv", "--out", out / "trained", *options)

    # 3. Test on those kept back. Only a real cohort on which it beats chance validates the model.
    run("evaluate", out / "trained", out / "later.csv", "--out", out / "tested", *options)
    model = out / ("tested" if (out / "tested" / "model.json").exists() else "trained")

    # 4. Serve it, and send a recording as a hospital system would.
    serve_and_ask(model, out, labels[is_later].iloc[-1])


def simulate(folder: Path, people: int = 36, seconds: int = 120) -> None:
    from eegtriage.training.simulation import write_simulated_edf

    folder.mkdir(parents=True)
    rows = [(f"{n:02}.edf", f"simulated-{n}", 20 + n % 9, 1 + n % 2) for n in range(people)]
    for seed, (file, _, _, category) in enumerate(rows):
        write_simulated_edf(folder / file, seed, seconds, category)
    labels = pd.DataFrame(rows, columns=["file", "subject", "age", "category"])
    labels.to_csv(folder / "labels.csv", index=False)


def run(*arguments: object) -> None:
    words = list(map(str, arguments))
    print("\n$ eegtriage", shlex.join(words), flush=True)
    if code := subprocess.run([*EEGTRIAGE, *words], check=False).returncode:
        sys.exit(code)


def serve_and_ask(model: Path, out: Path, patient: pd.Series) -> None:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    key = secrets.token_urlsafe(32)
    # Another service's settings, such as its database or its destinations, must not reach this one.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("EEGTRIAGE_")} | {
        "EEGTRIAGE_MODEL": str(model),
        "EEGTRIAGE_DATA_DIR": str(out / "service"),
        "EEGTRIAGE_API_KEY": key,
    }
    command = ["serve", "--port", str(port), "--workers", "1"]
    print(f"\n$ EEGTRIAGE_MODEL={shlex.quote(str(model))} eegtriage", *command, flush=True)
    with (
        (out / "service.log").open("w") as log,
        subprocess.Popen([*EEGTRIAGE, *command], env=environment, stdout=log, stderr=log) as server,
        httpx.Client(
            base_url=f"http://127.0.0.1:{port}",
            headers={"Authorization": f"Bearer {key}"},
            timeout=START_S,
            trust_env=False,
        ) as client,
    ):
        try:
            await_ready(client, server)
            print(client.get("/v1/models").json()["items"][0]["evidence_summary"])
            reply = client.post(
                "/v1/assessments",
                params={"wait": 60},
                files={"file": patient["file"].read_bytes()},
                data={"age": patient["age"]},
            ).raise_for_status()
            (out / "assessment.json").write_bytes(reply.content)
            report = client.get(f"{reply.headers['location']}/report").raise_for_status()
            (out / "report.html").write_bytes(report.content)
            print(f"Result: {reply.json()['result']['label']}. See {out / 'report.html'}.")
        finally:
            server.terminate()


def await_ready(client: httpx.Client, server: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + START_S
    while server.poll() is None and time.monotonic() < deadline:
        try:
            if client.get("/readyz").is_success:
                return
        except httpx.TransportError:
            pass
        time.sleep(0.2)
    sys.exit("The service did not start: see service.log.")


if __name__ == "__main__":
    main()
