"""Turning a page of EEG, for ten minutes and for eight hours, and what viewing costs scoring.

    python -m benchmarks.viewer [--database sqlite|postgres] [--minutes 10 480]

The files are simulated noise at 19 sites and 256 Hz. It needs the `dev` extra, Chromium on PATH and
1 GB in the temporary folder. The browser, the clients and the service share this machine.
"""

import argparse
import os
import random
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import edfio
import numpy as np
from scipy.signal import lfilter

from benchmarks.service.client import Client, get, upload
from benchmarks.service.rig import DATABASES, Rig, Rows, Running
from eegtriage.recording import SITES_10_20
from eegtriage.training.simulation import write_simulated_edf
from tests.service.postgres import Postgres
from tests.web.chromium import chromium

RATE_HZ = 256
TURNS = 50
UPLOADS = 30
READERS = 4
READER_PAUSE_S = 0.1
"""Ten pages a second each: a key held down."""

_TURN = """async () => {
    const viewer = document.getElementById("viewer");
    const turned = new Promise((done) =>
        new MutationObserver(done).observe(document.getElementById("place"), { childList: true }));
    const started = performance.now();
    viewer.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true }));
    await turned;
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - started;
}"""
"""From the key to the end of the frame that shows the new page."""


def write_noise(path: Path, minutes: int) -> Path:
    rng = np.random.default_rng(minutes)
    signals = [
        edfio.EdfSignal(
            lfilter([4], [1, -0.95], rng.standard_normal(minutes * 60 * RATE_HZ)),
            RATE_HZ,
            label=f"{site}-LE",
            physical_dimension="uV",
            physical_range=(-500, 500),
        )
        for site in SITES_10_20
    ]
    edfio.Edf(signals).write(path)
    return path


def spread(times_ms: list[float]) -> str:
    return "median {:.0f} ms, 95th percentile {:.0f} ms".format(*np.percentile(times_ms, [50, 95]))


def turns_ms(client: Client, case: str, minutes: int) -> Iterator[float]:
    rng = random.Random(0)
    while True:
        query = f"start_s={rng.randrange(minutes * 60 - 10)}&high_pass_hz=1&low_pass_hz=70"
        reply = client.send(get(f"/v1/assessments/{case}/signal?{query}&montage=bipolar"))
        if reply.status != 200:
            reply.json()
        yield reply.elapsed_ms
        time.sleep(max(0, READER_PAUSE_S - reply.elapsed_ms / 1000))


def in_browser(service: Running, case: str, minutes: int) -> list[float]:
    with chromium() as browser:
        page = browser.new_page(base_url=service.url, viewport={"width": 1366, "height": 900})
        page.goto("/")
        page.get_by_label("API key").fill(service.key)
        page.keyboard.press("Enter")
        page.wait_for_selector("#upload")
        page.goto(f"/assessments/{case}/eeg#t={max(0, minutes * 30 - 5 * TURNS)}")
        page.wait_for_selector("#traces canvas")
        return [page.evaluate(_TURN) for _ in range(min(TURNS, minutes * 6 - 2))]


def scoring_ms(client: Client, request: bytes) -> list[float]:
    replies = [client.send(request) for _ in range(UPLOADS)]
    assert all(reply.json()["result"] for reply in replies)
    return [reply.elapsed_ms for reply in replies]


def rows(rig: Rig, lengths: list[int]) -> Rows:
    with rig.service(workers=1) as service:
        request = upload(rig.file)
        for minutes in lengths:
            file = write_noise(rig.folder / "noise.edf", minutes)
            client = service.client()
            case = client.send(upload(file)).json()["id"]
            opened = client.send(get(f"/v1/assessments/{case}/overview"))
            assert opened.json()["end_s"] == minutes * 60
            name = f"{minutes} min, {file.stat().st_size / 1e6:.0f} MB"
            yield f"{name}: first opening", f"{opened.elapsed_ms / 1000:.1f} s"
            turns = turns_ms(client, case, minutes)
            before_s = sum(service.api.cpu_times()[:2])
            yield f"{name}: a page over HTTP", spread([next(turns) for _ in range(TURNS)])
            used_s = sum(service.api.cpu_times()[:2]) - before_s
            yield f"{name}: the API's processor time a page", f"{1000 * used_s / TURNS:.0f} ms"
            yield f"{name}: key to drawn page", spread(in_browser(service, case, minutes))

        client, stop = service.client(), threading.Event()
        yield "Upload to result, nobody viewing", spread(scoring_ms(client, request))

        def read(reader: Client) -> list[float]:
            turns = turns_ms(reader, case, minutes)
            return [next(turns) for _ in iter(stop.is_set, True)]

        with ThreadPoolExecutor(READERS) as pool:
            readers = [pool.submit(read, service.client()) for _ in range(READERS)]
            try:
                busy = scoring_ms(client, request)
            finally:
                stop.set()
        yield f"Upload to result, {READERS} readers holding a key down", spread(busy)
        yield "Their pages meanwhile", spread([ms for each in readers for ms in each.result()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", choices=DATABASES, default="sqlite")
    parser.add_argument("--minutes", type=int, nargs="+", default=[10, 480])
    arguments = parser.parse_args()
    with TemporaryDirectory() as name, closing(Postgres()) as postgres:
        file = write_simulated_edf(Path(name, "simulated.edf"))
        rig = Rig(Path(name), file, postgres if arguments.database == "postgres" else None)
        print(f"{arguments.database}, {os.cpu_count()} cores\n\n| Measure | Result |\n|---|---|")
        for measure, result in rows(rig, arguments.minutes):
            print(f"| {measure} | {result} |", flush=True)


if __name__ == "__main__":
    main()
