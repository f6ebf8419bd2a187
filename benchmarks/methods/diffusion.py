"""Diffusion components on a real spike-wave clip (LearnToDiscover), on spikes placed into healthy
EEG (Zyma et al. 2019; Schalk et al. 2004), and on that EEG untouched.

The method's constants were set on the clip and on every other healthy recording. The rows on
placed events use the remaining ones.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from sklearn.metrics import roc_auc_score

from benchmarks.methods.cohorts import subjects
from benchmarks.methods.rows import Rows
from benchmarks.public_data import DATA, healthy_rest
from eegtriage.assessment import assess
from eegtriage.base.values import BoolArray, FloatArray
from eegtriage.methods.diffusion.analysis import THRESHOLD, analyse
from eegtriage.methods.diffusion.shapes import ShapeJudge
from eegtriage.methods.diffusion.windows import MAD_TO_SD
from eegtriage.recording import Recording, from_array, read_recording
from eegtriage.recording.positions import positions_m
from eegtriage.recording.types import RATE_HZ

EVENT_EVERY = 3000
"""Samples."""
PADDING = 200
"""The files end in up to this many flat samples."""
FOCUS_M = 0.05
"""A focal spike falls to 0.6 of its size at this distance."""

Event = Callable[[np.random.Generator, Recording, FloatArray], FloatArray]
"""A waveform (sites, samples), given each site's robust standard deviation."""
Scored = tuple[BoolArray, FloatArray, FloatArray, list[bool]]
"""The windows' truth, scores and line lengths, and whether each event was flagged."""


def rows(jobs: int) -> Rows:
    background, absence = _clip("background"), _clip("absence")
    joined = np.hstack([_signal(background), _signal(absence)])
    event = (_signal(background).shape[1], joined.shape[1])
    yield "Real spike-wave clip after its own background", _summary([_score(joined, [event])])

    healthy = healthy_rest()
    events: dict[str, Event] = {
        "The real clip's 6.7 s placed into healthy EEG": partial(_real, absence, background, 670),
        "One real spike-wave cycle placed": partial(_real, absence, background, 33),
        "Simulated spikes of 4 to 8 SD, widespread": partial(_spike, (4, 8), None),
        "Simulated spikes of 8 to 12 SD, widespread": partial(_spike, (8, 12), None),
        "Simulated spikes of 8 to 12 SD, focal": partial(_spike, (8, 12), FOCUS_M),
    }
    for name, make in events.items():
        yield name, _summary(list(_placed(healthy[1::2], make)))

    results = [assess(recording, method="diffusion") for recording in healthy]
    for name, chosen in (("all", results), ("held out", results[1::2])):
        screened = [result for result in chosen if result.flagged is not None]
        hours = sum(result.quality.duration_s for result in screened) / 3600
        spans = [span for result in screened for span in result.flagged]
        apart = sum(len(result.diffusion.set_apart) for result in screened)
        yield (
            f"False flags an hour in healthy rest, {name}",
            f"{len(spans) / hours:.0f}, or {(len(spans) + apart) / hours:.0f} with those set "
            f"apart ({len(screened)} of {len(chosen)} recordings screened, {hours:.1f} h)",
        )
    yield from _intensive_care()


def _intensive_care() -> Rows:
    """Jing et al. 2023 and VE-CAM-S. Their findings fill a clip, which is its own norm here."""
    clips = [row for row in subjects("icu") if row["findings"] not in ("Other", "Normal")]
    results = [
        assess(read_recording(DATA / "icu" / row["file"], sites=None), method="diffusion")
        for row in clips
    ]
    screened = [result for result in results if result.flagged is not None]
    flagged = sum(bool(result.flagged) for result in screened)
    either = sum(bool(result.flagged or result.diffusion.set_apart) for result in screened)
    yield (
        "Abnormal clips from intensive care",
        f"{len(screened)} of {len(results)} screened; {flagged} flagged, or {either} with those "
        f"set apart; {sum(result.needs_review for result in results)} sent for review by cleaning",
    )


def _clip(name: str) -> Recording:
    file = DATA / "spikes" / f"EEG_{name}.txt"
    labels = file.read_text().split()[:19]
    return from_array(np.loadtxt(file, skiprows=1).T[:19], 256, labels, sites=None)


def _signal(recording: Recording) -> FloatArray:
    return recording.segments[0].signal_uv.astype(float)


def _robust_sd(signal: FloatArray) -> FloatArray:
    return MAD_TO_SD * np.median(np.abs(signal), axis=1, keepdims=True)


def _real(
    absence: Recording,
    background: Recording,
    samples: int,
    rng: np.random.Generator,
    host: Recording,
    sd_uv: FloatArray,
) -> FloatArray:
    """A piece of the clip from the nearest sites, as large against the host as against its own."""
    apart = positions_m(host.sites)[:, None] - positions_m(absence.sites)
    nearest = np.linalg.norm(apart, axis=-1).argmin(axis=1)
    start = rng.integers(_signal(absence).shape[1] - samples)
    gain = np.median(sd_uv) / np.median(_robust_sd(_signal(background)))
    fade = np.minimum(np.minimum(np.arange(samples), np.arange(samples)[::-1]) / 4, 1)
    return gain * fade * _signal(absence)[nearest, start : start + samples]


def _spike(
    sizes: tuple[float, float],
    focus_m: float | None,
    rng: np.random.Generator,
    host: Recording,
    sd_uv: FloatArray,
) -> FloatArray:
    """A negative spike of 50 to 90 ms, and its slow wave."""
    time_s = np.arange(-6, 40) / RATE_HZ
    lobes = ((-1, 0, rng.uniform(0.012, 0.022)), (0.3, 0.06, 0.025), (-0.45, 0.22, 0.07))
    shape = sum(
        size * np.exp(-0.5 * ((time_s - at_s) / width_s) ** 2) for size, at_s, width_s in lobes
    )
    field = rng.uniform(0.5, 1, len(sd_uv))
    if focus_m is not None:
        positions = positions_m(host.sites)
        field = np.exp(-0.5 * ((positions - rng.choice(positions)) ** 2).sum(axis=1) / focus_m**2)
    return rng.uniform(*sizes) * sd_uv * field[:, None] * shape


def _placed(hosts: list[Recording], make: Event) -> Iterator[Scored]:
    rng = np.random.default_rng(0)
    for host in hosts:
        signal = _signal(host)[:, :-PADDING]
        sd_uv, events = _robust_sd(signal), []
        for slot in range(0, signal.shape[1] - EVENT_EVERY + 1, EVENT_EVERY):
            wave = make(rng, host, sd_uv)
            start = slot + rng.integers(500, 1500)
            signal[:, start : start + wave.shape[1]] += wave
            events.append((start, start + wave.shape[1]))
            if wave.shape[1] > RATE_HZ:
                break  # One burst to a recording.
        yield _score(signal, events)


def _score(signal: FloatArray, events: list[tuple[int, int]]) -> Scored:
    """Windows that hold a whole event, or lie within one, against those that touch none."""
    analysis = analyse([(0.0, signal)], RATE_HZ)
    windows = np.rint(analysis.windows_s * RATE_HZ).astype(int)
    (starts, ends), (begun, ended) = windows.T[..., None], np.transpose(events)
    overlap = np.minimum(ends, ended) - np.maximum(starts, begun)
    truth = (overlap >= np.minimum(ends - starts, ended - begun)).any(axis=1)
    judged = truth | (overlap <= 0).all(axis=1)
    lengths = np.array([np.abs(np.diff(signal[:, start:end])).sum() for start, end in windows])
    judge = ShapeJudge([(0.0, signal)], analysis.channels, RATE_HZ)
    kept = [span for span in analysis.spans(THRESHOLD) if not judge.harmless_shape(*span[:2])]
    flagged = [
        any(a * RATE_HZ < end and b * RATE_HZ > start for a, b, _ in kept) for start, end in events
    ]
    relative = lengths / np.median(lengths)
    return truth[judged], analysis.scores[judged], relative[judged], flagged


def _summary(scored: list[Scored]) -> str:
    truth, scores, lengths, flagged = map(np.concatenate, zip(*scored, strict=True))
    return (
        f"window AUC {roc_auc_score(truth, scores):.3f}; line length "
        f"{roc_auc_score(truth, lengths):.3f}; {flagged.sum()} of {len(flagged)} events flagged"
    )
