"""Filters that a file states: their spellings, and whether the spectrum bears them out."""

import math
import re
from collections.abc import Sequence

import numpy as np

from eegtriage.base.text import listed
from eegtriage.base.values import FloatArray, Notice
from eegtriage.recording.source import Passband
from eegtriage.recording.types import Recording

HIGHEST_HIGH_PASS_HZ = 1.1
"""The scored band starts at 1.5 Hz. This passes 1 Hz and 0.15 s, and not 0.1 s (1.6 Hz)."""
LOWEST_LOW_PASS_HZ = 29.5
"""The scored band ends at 25 Hz. This passes 30 Hz."""

_HIGH_PASS = r"hpf?|high\W?pass\w*|hochpass|passe\W?haut|lff?|low\W?(?:cut|freq|filter)\w*"
_LOW_PASS = r"lpf?|tp|low\W?pass\w*|tiefpass|passe\W?bas|hff?|high?\W?(?:cut|freq|filter)\w*"
_TIME_CONSTANT = r"tc|zk|time\W?const\w*|zeitkonstante|tau"
_NAME = rf"(?P<high>{_HIGH_PASS})|(?P<low>{_LOW_PASS})|(?P<tc>{_TIME_CONSTANT})"
_NUMBER = r"(?:\d+(?:[.,]\d+)?|\.\d+)(?:e[+-]?\d{1,2})?"
_UNIT = r"[km]?hz|ms|s(?:ec\w*)?"
_FILLER = r"(?:[^\w.]|\.(?!\d)|filter\w*|cut\W?off|off(?=\W*[:=(\[])|freq\w*|at|of){0,12}?"
_NAME_FIRST = re.compile(
    rf"(?<![a-z])(?:{_NAME}){_FILLER}(?:(?P<stated>{_UNIT})[\])]{_FILLER})?"
    rf"(?<![:=]-)(?P<number>{_NUMBER})\s*(?P<unit>{_UNIT})?(?![a-z])"
)
_NUMBER_FIRST = re.compile(rf"(?P<number>{_NUMBER})\s*(?P<unit>{_UNIT})[ -]*(?:{_NAME})(?![a-z])")
_RANGE = re.compile(rf"(dc|{_NUMBER})\s*(?:hz)?\s*(?:[-\u2013~]|to|\.\.+)\s*({_NUMBER})\s*(k?hz)?")
_STOP_BAND = re.compile(r"(?:notch|band\W?stop|\b(?:n|bs|rf)\b)(?:[^;a-z]|filter|at)*(?:hz)?")
_HERTZ = {"khz": 1e3, "mhz": 1e-3}
_LONGEST_TEXT = 1000

_EPOCH_S = 2.56
_MOST_EPOCHS = 200
# Two bands, and the most by which the first exceeds the second in real EEG, in dB. On the 219
# public recordings that they were chosen from, these bounds set aside 3 true statements of a
# 5.3 Hz or a 15 Hz filter, and over 80% of false ones.
_SLOW_EXCESS = (((0.7, 1.6), (4, 8), 19.0), ((0.7, 1.2), (2.3, 4), 14.5))
_FAST_EXCESS = (((20, 40), (4, 8), -4.0), ((30, 40), (13, 17), -2.0))


def from_time_constant(seconds: float | None) -> float | None:
    return 1 / (2 * math.pi * seconds) if seconds and seconds > 0 else None


def parse_filters(text: str) -> Passband:
    """Free text such as `HP:0.1Hz LP:75Hz`, `TC 0.3 s` or `band-pass 1-15 Hz`."""
    text = text[:_LONGEST_TEXT].casefold().replace("_", " ")
    named = _NAME_FIRST.search(text)
    numbered = _NUMBER_FIRST.search(text)
    # In "5 Hz high-pass, 15 Hz low-pass" each name is followed by the other's number.
    leads = numbered and (not named or numbered.start() < named.start())
    highs: list[float] = []
    lows: list[float] = []
    for match in (_NUMBER_FIRST if leads else _NAME_FIRST).finditer(text):
        number = float(match["number"].replace(",", "."))
        unit = match["unit"] or match.groupdict().get("stated") or ("s" if match["tc"] else "hz")
        if unit.endswith("hz"):
            (lows if match["low"] else highs).append(number * _HERTZ.get(unit, 1))
        elif not match["low"]:
            highs.append(from_time_constant(number / (1000 if unit == "ms" else 1)) or 0)
    if not highs and not lows:
        for match in _RANGE.finditer(_STOP_BAND.sub(";", text)):
            if match[3] or re.search(r"band\W?pass|\bbpf?\b", text):
                highs.append(0 if match[1] == "dc" else float(match[1].replace(",", ".")))
                lows.append(float(match[2].replace(",", ".")) * _HERTZ.get(match[3], 1))
    return Passband.stated(max(highs, default=None), min(filter(None, lows), default=None))


def check_filters(
    recording: Recording, passbands: Sequence[tuple[str, Passband]]
) -> tuple[list[Notice], list[Notice]]:
    """The obstacles and the warnings that these electrodes' stated filters give."""
    cutting: dict[tuple[bool, float], list[str]] = {}
    for electrode, band in passbands:
        if band.high_pass_hz > HIGHEST_HIGH_PASS_HZ:
            cutting.setdefault((True, band.high_pass_hz), []).append(electrode)
        if band.low_pass_hz < LOWEST_LOW_PASS_HZ:
            cutting.setdefault((False, band.low_pass_hz), []).append(electrode)
    borne_out: list[str] = []
    belied: list[str] = []
    for (is_high_pass, cutoff_hz), electrodes in cutting.items():
        words = f"a {cutoff_hz:.3g} Hz {'high' if is_high_pass else 'low'}-pass filter"
        if is_high_pass:
            words += f" (time constant {1 / (2 * math.pi * cutoff_hz):.2g} s)"
        if len(electrodes) < len(passbands):
            words += f" on {listed(electrodes)}"
        is_belied = _is_belied(recording, electrodes, is_high_pass, cutoff_hz)
        (belied if is_belied else borne_out).append(words)
    obstacles, notices = [], []
    if borne_out:
        message = (
            f"The file states {listed(borne_out)}, which cuts into the scored band of 1.5 to 25 "
            "Hz. Export it again without display filters, or record with a high-pass of 1 Hz or "
            "less and a low-pass of 35 Hz or more."
        )
        obstacles.append(Notice(code="band_limited", message=message))
    if belied:
        message = (
            f"The file states {listed(belied)}, but its spectrum shows none, so the statement was "
            "set aside. Check that the export is unfiltered."
        )
        notices.append(Notice(code="filter_not_seen", message=message))
    return obstacles, notices


def _is_belied(
    recording: Recording, electrodes: Sequence[str], is_high_pass: bool, cutoff_hz: float
) -> bool:
    """Whether undoing the filter would give a spectrum that EEG does not have.

    The filter is taken to be the gentlest that recorders use: a high-pass of the first order, or
    a low-pass of the second. One that the spectrum cannot tell is believed.
    """
    width = round(_EPOCH_S * recording.rate_hz)
    rows = [at for at, site in enumerate(recording.sites) if site in electrodes]
    epochs = [
        segment.signal_uv[:, start : start + width]
        for segment in recording.segments
        for start in range(0, segment.signal_uv.shape[1] - width + 1, width)
    ]
    if not rows or not epochs:
        return False
    windowed = np.array(epochs[:: len(epochs) // _MOST_EPOCHS + 1])[:, rows] * np.hanning(width)
    hz = np.fft.rfftfreq(width, 1 / recording.rate_hz)[1:]
    power = np.median(np.abs(np.fft.rfft(windowed)[..., 1:]) ** 2, axis=0)
    cutoff_hz = min(max(cutoff_hz, 1e-3), 1e6)
    loss = 1 + ((cutoff_hz / hz) ** 2 if is_high_pass else (hz / cutoff_hz) ** 4)
    if not power.all() or hz[-1] < 40:
        return False
    undone_db = 10 * np.log10(power * loss)

    def level_db(band: tuple[float, float]) -> FloatArray:
        levels: FloatArray = undone_db[:, (hz >= band[0]) & (hz < band[1])].mean(axis=1)
        return levels

    return all(
        np.median(level_db(first) - level_db(second)) > most_db
        for first, second, most_db in (_SLOW_EXCESS if is_high_pass else _FAST_EXCESS)
    )
