"""Stamps made on arrival, counters that wrap, and rows that a headset made up."""

import numpy as np
import pytest

from eegtriage.recording.formats import cells
from eegtriage.recording.formats.clock import Counter, Times, clocked
from tests.recording.exports import LABELS, RATE, SIGNAL, edf_bytes, read, spans, table_text

INDEX = np.arange(60_000)
EXACT = INDEX / 500
NOISE = np.random.default_rng(0)


def stalled(sent, every_s, stall_s):
    return np.maximum(sent, sent // every_s * every_s + stall_s)


PACKETS = (INDEX // 12 + 1) * 12 / 500
STAMPS = {
    "exact": EXACT,
    "9 ms either way": EXACT + NOISE.uniform(-0.009, 0.009, len(INDEX)),
    "9 ms, in whole milliseconds": (EXACT + NOISE.uniform(-0.009, 0.009, len(INDEX))).round(3),
    "9 ms, in order": np.sort(EXACT + NOISE.uniform(-0.009, 0.009, len(INDEX))),
    "slight": EXACT + NOISE.normal(0, 0.0004, len(INDEX)),
    "wide": EXACT + NOISE.normal(0, 0.02, len(INDEX)),
    "packets": PACKETS + NOISE.exponential(0.005, len(INDEX))[INDEX // 12],
    "packets and stalls": np.maximum.accumulate(stalled(PACKETS, 2, 0.3)),
    "exact but for stalls": stalled(EXACT, 7, 0.3),
    "a long stall": np.where((PACKETS > 50) & (PACKETS < 55), 55, PACKETS),
    "a coarse system clock": EXACT // 0.015625 * 0.015625,
    "each packet's first row": np.where(INDEX % 12, np.nan, EXACT),
}


def follow(columns, *fits):
    """The rate, and each gap's start and length in samples."""
    clocks = [fit(column[:20_000]) for fit, column in zip(fits, columns, strict=True)]
    values = np.column_stack([columns[0], *columns])
    gaps, reached = [], 0
    for block in clocked(np.array_split(values, 3), clocks, 500):
        if not block.continues:
            gaps.append((reached, round(block.start_s * 500) - reached))
        reached = round(block.start_s * 500) + len(block.rows[0])
    return isinstance(clocks[0], Times) and clocks[0].rate_hz(1), gaps


@pytest.mark.parametrize("stamps", STAMPS.values(), ids=STAMPS)
def test_uneven_stamps_give_the_mean_rate_and_no_false_gap(stamps):
    assert follow([1.7e9 + stamps], Times.fit) == (500, [])


@pytest.mark.parametrize(("first", "lost"), [(9_600, 120), (9_600, 15_000), (44_400, 600)])
@pytest.mark.parametrize("name", [name for name in STAMPS if "in order" not in name])
def test_a_true_loss_still_shows(name, first, lost):
    stamps = np.delete(STAMPS[name], slice(first, first + lost))
    rate_hz, gaps = follow([1.7e9 + stamps], Times.fit)
    assert rate_hz == 500
    assert [start for start, _ in gaps] == pytest.approx([first] * len(gaps), abs=lost + 30)
    assert sum(length for _, length in gaps) == pytest.approx(lost, abs=15)


@pytest.mark.parametrize("period", [128, 200, 256, 1000, 2**15])
@pytest.mark.parametrize("bottom", [0, 1])
def test_a_counter_shows_a_loss_at_its_wrap(period, bottom):
    wrap = 40_000 // period * period
    counts = INDEX % period + bottom
    assert follow([counts], Counter.fit)[1] == []
    assert follow([np.delete(counts, slice(wrap - 50, wrap + 50))], Counter.fit)[1] == [
        (wrap - 50, 100)
    ]


def test_times_show_the_whole_turns_that_a_counter_cannot():
    stamps, counts = (np.delete(c, slice(30_000, 30_512)) for c in (PACKETS, INDEX % 256))
    assert follow([stamps, counts], Times.fit, Counter.fit)[1] == [(30_000, 512)]


def test_a_counter_that_starts_again_is_a_break():
    assert follow([INDEX % 30_000], Counter.fit)[1] == [(30_000, 0)]


def test_rows_flagged_as_interpolated_are_a_gap(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "BATCH_CHARACTERS", 40_000)
    flags = np.zeros(SIGNAL.shape[1])
    flags[3 * RATE : 4 * RATE] = 1
    names = [*(f"EEG.{label}" for label in LABELS), "EEG.Interpolated"]
    table = table_text(np.vstack([SIGNAL, flags]), names=names)
    edf = edf_bytes([*SIGNAL, flags], [*LABELS, "INTERPOLATED"], scale=(-200, 800))
    for recording in (read(tmp_path, table, unit="uV"), read(tmp_path, edf)):
        assert spans(recording) == [(0, 3), (4, 8)]
