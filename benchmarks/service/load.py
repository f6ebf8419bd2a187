"""Sixteen clients that each upload, wait for the result and upload again, on two workers.

Rounds of that alternate with rounds in which two bare processes have the machine. A round's time
includes filling and draining the queue. In a last round, one more client asks for health and lists.
"""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from benchmarks.service.bare import Bare
from benchmarks.service.client import Client, Reply, get, upload
from benchmarks.service.rig import Rig, Rows

CLIENTS, WORKERS = 16, 2
ROUNDS, SERVED_S, BARE_S = 3, 4, 1.5
PROBES = {"Health": get("/healthz"), "List": get("/v1/assessments")}
PROBE_ROUNDS, PROBE_PAUSE_S = 200, 0.02


def rows(rig: Rig) -> Rows:
    request = upload(rig.file)
    replies: list[Reply] = []
    probes: dict[str, list[Reply]] = {name: [] for name in PROBES}
    cpu_s: Counter[str] = Counter()
    with rig.service(WORKERS) as service:
        prober, *clients = (service.client() for _ in range(1 + CLIENTS))
        bares = [service.bare(rig.file) for _ in range(WORKERS)]
        with uploading(clients, request, replies):
            time.sleep(1)
        bare_rates, served_s, jobs = [_bare_rate(bares)], 0.0, 0
        for _ in range(ROUNDS):
            before, started, earlier = service.cpu_s(), time.perf_counter(), len(replies)
            with uploading(clients, request, replies):
                time.sleep(SERVED_S)
            served_s += time.perf_counter() - started
            cpu_s += service.cpu_s() - before
            jobs += sum(reply.status == 201 for reply in replies[earlier:])
            bare_rates.append(_bare_rate(bares))
        with uploading(clients, request, replies):
            for name in list(PROBES) * PROBE_ROUNDS:
                time.sleep(PROBE_PAUSE_S)
                probes[name].append(prober.send(PROBES[name]))

    errors = sum(r.status != 201 or r.json()["result"] != bares[0].result for r in replies)
    errors += sum(reply.status != 200 for answers in probes.values() for reply in answers)
    served, alone = jobs / served_s, np.mean(bare_rates)
    yield "Results a second", f"{served:.1f}; bare {alone:.1f}; {served / alone:.0%}"
    yield "Errors and wrong results", f"{errors}, with {len(replies):,} uploads"
    for name, answers in probes.items():
        middle, tail = np.percentile([reply.elapsed_ms for reply in answers], (50, 99))
        yield f"{name}, {len(answers)} requests", f"median {middle:.0f} ms; p99 {tail:.0f} ms"
    shares = "; ".join(f"{name} {1e3 * seconds / jobs:.1f}" for name, seconds in cpu_s.items())
    yield "CPU for each job, ms", f"{shares}; bare {1e3 * WORKERS / alone:.1f}"


def _bare_rate(bares: Sequence[Bare]) -> float:
    for bare in bares:
        bare.start(BARE_S)
    return sum(1e3 / np.mean(bare.times_ms()) for bare in bares)


@contextmanager
def uploading(clients: Sequence[Client], request: bytes, replies: list[Reply]) -> Iterator[None]:
    """During the block. Leaving it waits for the uploads under way."""
    is_over = False

    def keep_uploading(client: Client) -> None:
        while not is_over:
            replies.append(client.send(request))

    with ThreadPoolExecutor(len(clients)) as pool:
        loops = pool.map(keep_uploading, clients)
        try:
            yield
        finally:
            is_over = True
        list(loops)
