"""One page of EEG, in the montage and with the filters that the reader chose."""

from pathlib import Path

import numpy as np
from pydantic import Field

from eegtriage.base.values import FloatArray, Frozen
from eegtriage.recording import MAX_DURATION_S
from eegtriage.service.problems import InvalidRequest
from eegtriage.service.viewing import copies, montages
from eegtriage.service.viewing.montages import Montage

MAX_SECONDS = 60
_MARGIN_S = 4
"""Filtered to either side and dropped, so that a wave looks the same on whichever page it is."""
_NOTCH_WIDTH_HZ = 2.0


class Which(Frozen):
    file: int = Field(default=0, ge=0, le=99)
    """For the SVM: which posture's file, counted from 0."""


class WindowQuery(Which):
    start_s: float = Field(default=0, ge=0, le=365 * MAX_DURATION_S)
    seconds: float = Field(default=10, ge=1, le=MAX_SECONDS)
    montage: Montage = "referential"
    """`bipolar` is longitudinal. `scored` has only the sites that the model reads."""
    high_pass_hz: float | None = Field(default=None, ge=0.3, le=10)
    """First order, 3 dB down here. Drift under 0.3 Hz is always removed."""
    low_pass_hz: float | None = Field(default=None, ge=10, le=100)
    """Second order, 3 dB down here."""
    notch_hz: float | None = Field(default=None, ge=45, le=65)


class Trace(Frozen):
    label: str
    samples_uv: list[float | None]
    """Null in a gap, and outside the recording."""


class Window(Frozen):
    start_s: float
    """The time of the first sample."""
    rate_hz: float
    traces: tuple[Trace, ...]


def window(folder: Path, query: WindowQuery) -> Window:
    layout = copies.open_layout(folder)
    labels, weights = montages.derive(layout, query.montage)
    if not labels:
        offered = ", ".join(montages.on_offer(layout))
        raise InvalidRequest(f"montage: This recording's sites allow {offered}.")
    first, count, margin = (
        round(seconds * layout.rate_hz) for seconds in (query.start_s, query.seconds, _MARGIN_S)
    )
    page = np.full((len(labels), count), None)
    for run in layout.runs:
        end = run.start + run.length
        start, stop = max(first, run.start), min(first + count, end)
        if start < stop:
            before, after = min(margin, start - run.start), min(margin, end - stop)
            signal = weights @ copies.read(folder, layout, run, start - before, stop + after)
            signal = np.pad(signal, ((0, 0), (margin - before, margin - after)), mode="reflect")
            shown = _filtered(signal, layout.rate_hz, query)[:, margin:-margin]
            page[:, start - first : stop - first] = shown.round(1)
    traces = tuple(
        Trace.model_construct(label=label, samples_uv=samples)
        for label, samples in zip(labels, page.tolist(), strict=True)
    )
    return Window(start_s=first / layout.rate_hz, rate_hz=layout.rate_hz, traces=traces)


def _filtered(signal: FloatArray, rate_hz: float, query: WindowQuery) -> FloatArray:
    """The gains of an EEG machine's filters, without their delay."""
    size = 1 << (signal.shape[1] - 1).bit_length()
    hz = np.fft.rfftfreq(size, 1 / rate_hz)
    gain = np.ones_like(hz)
    if query.high_pass_hz:
        gain *= hz / np.hypot(hz, query.high_pass_hz)
    if query.low_pass_hz:
        gain /= np.hypot(1, (hz / query.low_pass_hz) ** 2)
    if query.notch_hz:
        gain *= -np.expm1(-(((hz - query.notch_hz) / _NOTCH_WIDTH_HZ) ** 2))
    return np.fft.irfft(np.fft.rfft(signal, size) * gain, size)[:, : signal.shape[1]]
