"""What simulated faults of equipment, and simulated late findings, do to real healthy EEG.

    python -m benchmarks.equipment [--model PATH] [--only TEXT]

Each change is made across its range to every fourth eegmat recording and to two of eegmmidb. With
the bundled model these people are in the fit, so this measures the checks and not the accuracy.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfilt
from threadpoolctl import threadpool_limits

from benchmarks.injection import Raw, Rng, band_noise, read_raw
from benchmarks.public_data import DATA
from eegtriage import Recording, Result, assess, from_array, load_model
from eegtriage.base.values import FloatArray
from eegtriage.recording import FRONTAL_SITES

Change = Callable[[Raw, float, Rng], Recording]
AGE = 21
LEFT_FOCUS = np.array([[0.9], [0.1], [1], [0.05], [0.4]])
SHOWN_CODES = ("band_limited", "noisy_reference", "steady_muscle", "changes_over_time")


def _changed(raw: Raw, signal_uv: FloatArray) -> Recording:
    return replace(raw, signal_uv=signal_uv).recording()


def gain(raw: Raw, factor: float, _: Rng) -> Recording:
    """Gain times"""
    return _changed(raw, factor * raw.signal_uv)


def weak_side(raw: Raw, share: float, _: Rng) -> Recording:
    """Fp2 and F8 at this share of their voltage:"""
    return _changed(raw, raw.signal_uv * np.array([[1], [share], [1], [share], [1]]))


def loose_ear(raw: Raw, rms_uv: float, rng: Rng) -> Recording:
    """Noise of 1.5-5 Hz at all sites, uV:"""
    noise = band_noise(rng, raw.signal_uv.shape[1:], raw.rate_hz, 1.5, 5)
    return _changed(raw, raw.signal_uv + rms_uv * noise)


def low_pass(raw: Raw, hz: float, _: Rng) -> Recording:
    """Unstated second-order low-pass, Hz:"""
    return _changed(raw, sosfilt(butter(2, hz, fs=raw.rate_hz, output="sos"), raw.signal_uv))


def high_pass(raw: Raw, hz: float, _: Rng) -> Recording:
    """Unstated fourth-order high-pass, Hz:"""
    sections = butter(4, hz, "high", fs=raw.rate_hz, output="sos")
    return _changed(raw, sosfilt(sections, raw.signal_uv))


def dead_beside_ears(raw: Raw, noise_uv: float, rng: Rng) -> Recording:
    """Dead Fp1 in a file with both ears, noise in uV:"""
    ears_uv = np.roll(raw.signal_uv[2:4], raw.signal_uv.shape[1] // 2, axis=1)
    recorded_uv = np.vstack([raw.signal_uv + ears_uv.mean(axis=0), ears_uv])
    recorded_uv[0] = rng.normal(0, noise_uv, recorded_uv.shape[1])
    return from_array(recorded_uv, raw.rate_hz, (*FRONTAL_SITES, "A1", "A2"), reference=None)


def shared_noise(raw: Raw, exponent: float, rng: Rng) -> Recording:
    """No EEG, but mostly shared noise of this 1/f exponent:"""
    size = raw.signal_uv.shape[1]
    colour = np.fft.rfftfreq(size, 1 / raw.rate_hz).clip(0.5) ** (-exponent / 2)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal((6, size))) * colour, size)
    return _changed(raw, 20 * (noise[0] + 0.5 * noise[1:]) / noise.std())


def muscle(raw: Raw, rms_uv: float, rng: Rng) -> Recording:
    """Steady muscle at 20-70 Hz, uV:"""
    noise = band_noise(rng, raw.signal_uv.shape, raw.rate_hz, 20, 70)
    return _changed(raw, raw.signal_uv + rms_uv * noise)


def _repeated(raw: Raw, times: int) -> FloatArray:
    """Forwards and backwards in turn, without the file's flat end."""
    signal_uv = raw.signal_uv[:, : -round(2 * raw.rate_hz)]
    return np.hstack([signal_uv[:, :: (-1) ** turn] for turn in range(times)])


def late_slowing(raw: Raw, times: float, rng: Rng) -> Recording:
    """Rest, then as long again with left slowing, times the background:"""
    signal_uv = _repeated(raw, 2)
    half = signal_uv.shape[1] // 2
    background_uv = 1.4826 * np.median(np.abs(raw.recording().segments[0].signal_uv))
    waves = band_noise(rng, (6, half), raw.rate_hz, 1, 6)
    signal_uv[:, half:] += times * background_uv * LEFT_FOCUS * (0.9 * waves[0] + 0.4 * waves[1:])
    return _changed(raw, signal_uv)


def long_rest(raw: Raw, times: float, _: Rng) -> Recording:
    """The same rest, times over:"""
    return _changed(raw, _repeated(raw, int(times)))


CHANGES: dict[Change, tuple[float, ...]] = {
    gain: (0.5, 1, 2, 4),
    weak_side: (0.1, 0.4, 0.5, 0.6),
    loose_ear: (5, 20, 40, 80),
    low_pass: (8, 14, 20, 35),
    high_pass: (1, 2, 4),
    dead_beside_ears: (0.1, 1),
    shared_noise: (1, 2),
    muscle: (3, 6, 12, 24),
    late_slowing: (1, 2, 4),
    long_rest: (10,),
}


def outcome(result: Result) -> Iterator[str]:
    yield f"category {result.category}" if result.category else "inconclusive"
    yield from sorted({f"`{span.kind}`" for span in result.quality.review})
    yield from sorted({f"`{each.problem}`" for each in result.quality.electrodes})
    yield from (f"`{w.code}`" for w in result.warnings if w.code in SHOWN_CODES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", type=Path)
    parser.add_argument("--only", default="", help="run the changes whose name holds this")
    arguments = parser.parse_args()
    model = load_model(arguments.model)
    files = sorted(DATA.glob("eegmat/*_1.edf"))[::4] + sorted(DATA.glob("eegmmidb/*R02.edf"))[1:3]
    raws, rng = [read_raw(file) for file in files], np.random.default_rng(0)
    print(f"| Change | Outcomes among {len(raws)} people |\n|---|---|")
    for change, sizes in CHANGES.items():
        for size in sizes if arguments.only in change.__name__ else ():
            with threadpool_limits(1):
                results = [assess(change(r, size, rng), AGE, model, min_epochs=8) for r in raws]
            counts = Counter(word for result in results for word in outcome(result))
            ordered = sorted(counts.items(), key=lambda item: item[0].replace("`", "~"))
            cells = ", ".join(f"{count} {word}" for word, count in ordered)
            print(f"| {change.__doc__} {size:g} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
