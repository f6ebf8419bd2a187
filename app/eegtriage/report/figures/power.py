"""Where the power lies: by site and band, and by frequency."""

import math
from collections.abc import Mapping
from statistics import fmean

from eegtriage.assessment.feature_table import FeatureValue
from eegtriage.base.values import FloatArray
from eegtriage.features import BANDS
from eegtriage.features.montage import DERIVATIONS
from eegtriage.model.healthy import SpectrumRange
from eegtriage.report.figures.axes import Scale, number, points, x_axis, y_axis
from eegtriage.report.picture import BLUE, INK, MUTED, PALE_BLUE, WHITE, WIDTH, Picture, blend

UNUSUAL_Z = 2.0
_BANDS = [band for band in BANDS if band.name in ("delta", "theta", "alpha", "beta")]
"""Those that tile 1.5-25 Hz."""
_PLACES = {"Fp1": (-16, 39), "Fp2": (16, 39), "F7": (-39, 16), "F8": (39, 16), "AFz": (0, 13)}
"""Right and forward of the head's centre: spread, so that each has room for its number."""
_HEAD = 59
_LESS, _MORE = "#6fa8dc", "#f0a050"


def head_maps(features: Mapping[str, FeatureValue], *, bipolar: bool = False) -> Picture:
    picture = Picture(94, "Z-scores of relative power.")
    for index, band in enumerate(_BANDS):
        x, y = WIDTH * (index + 0.5) / len(_BANDS), 78.0
        angles = (math.pi * k / 36 for k in range(37))
        picture.line([(x + _HEAD * math.cos(a), y - _HEAD * math.sin(a)) for a in angles], MUTED)
        picture.line([(x - 6, y - _HEAD), (x, y - _HEAD - 6), (x + 6, y - _HEAD)], MUTED)
        title = f"{band.words.capitalize()}, {band.low_hz:g}\N{EN DASH}{band.high_hz:g} Hz"
        picture.text((x, 5), title, "middle", INK, bold=True)
        picture.text((x - _HEAD, y + 7), "Left")
        picture.text((x + _HEAD, y + 7), "Right", "end")
        picture.alt += f" {band.words.capitalize()}:"
        for site, (right, forward) in _PLACES.items():
            places = [
                p.name for p in DERIVATIONS if site in p.sites and (len(p.sites) > 1) == bipolar
            ]
            z = round(fmean(features[f"relative_power.{band.name}.{p}"].z for p in places), 1)
            is_unusual, shown = abs(z) >= UNUSUAL_Z, number(z, "+.1f")
            fill = blend(WHITE, _MORE if z > 0 else _LESS, min(abs(z) / 3.5, 1))
            at = (x + right, y - forward)
            picture.dot(at, 13.5, fill, INK if is_unusual else MUTED, 1.8 if is_unusual else 0.4)
            picture.text((at[0], at[1] - 5), site, "middle", INK, 6.5)
            picture.text((at[0], at[1] + 3.5), shown, "middle", INK, bold=is_unusual)
            picture.alt += f" {site} {shown};"
    return picture


def spectrum(frequencies_hz: FloatArray, share: FloatArray, healthy: SpectrumRange) -> Picture:
    mine = list(zip(frequencies_hz.tolist(), (100 * share).tolist(), strict=True))
    low, median, high = (
        [(hz, 100 * value) for hz, value in zip(healthy.frequencies_hz, curve, strict=True)]
        for curve in (healthy.low, healthy.median, healthy.high)
    )
    outside = sum(not a[1] <= m[1] <= b[1] for m, a, b in zip(mine, low, high, strict=True))
    picture = Picture(
        160, f"The spectrum lies outside the healthy range at {outside} of {len(mine)} frequencies."
    )
    x = Scale(0, 40, 28, WIDTH - 10)
    y = Scale.around((value for _, value in mine + low + high), 132, 18, log=True)
    picture.area(points(x, y, low + high[::-1]), PALE_BLUE)
    y_axis(picture, x, y, "Share of 1.5\N{EN DASH}25 Hz power (%)")
    x_axis(picture, x, 132, "Frequency (Hz)", most=8)
    picture.line(points(x, y, median), BLUE, 0.8, dashed=True)
    picture.line(points(x, y, mine), INK, 1.5)

    picture.line([(205, 8), (221, 8)], INK, 1.5)
    picture.text((225, 8), "This recording", colour=INK)
    picture.box((295, 4), (311, 12), PALE_BLUE)
    picture.line([(295, 8), (311, 8)], BLUE, 0.8, dashed=True)
    picture.text((315, 8), "Healthy: median, and 5th to 95th percentile", colour=INK)
    return picture
