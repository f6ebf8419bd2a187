"""Age slopes for the demonstration model, from the Cuban norms (Bosch-Bayard et al. 2020).

Those give each site's mean logit relative power and mean frequency by age, in four bands that end
at 19 Hz. Their spectrum is rebuilt at each age, extended to our 25 Hz, put on our scales, and
regressed on log10(age). Features that they do not cover keep a slope of zero.
"""

import csv
from collections import defaultdict
from pathlib import Path

import numpy as np

from eegtriage.base.values import FloatArray
from eegtriage.features import UNIVARIATE

BANDS = ("delta", "theta", "alpha", "beta")
HALVES = ("alpha1", "alpha2")
YOUNGEST = 15
"""The youngest age in Prichep et al. 2012. Childhood's steep changes would bend the line."""
THEIR_TOP_HZ = 19.11


def age_slopes(table: Path, frequencies_hz: FloatArray, spectrum: FloatArray) -> dict[str, float]:
    """`spectrum` is the norming group's mean: it says how much of our beta lies above theirs."""
    means: dict[tuple[str, str, str], dict[float, float]] = defaultdict(dict)
    with table.open(newline="") as stream:
        for row in csv.DictReader(stream):
            if float(row["age"]) >= YOUNGEST:
                site = "AFz" if row["channel"] == "Fz" else row["channel"]
                means[site, row["measure"], row["band"]][float(row["age"])] = float(row["mean"])

    theirs = (frequencies_hz >= 12.5) & (frequencies_hz <= THEIR_TOP_HZ)
    above = (frequencies_hz > THEIR_TOP_HZ) & (frequencies_hz < 25)
    extra = spectrum[above].sum() / spectrum[theirs].sum()
    extra_hz = np.average(frequencies_hz[above], weights=spectrum[above])

    by_site: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for site in sorted({site for site, _, _ in means}):
        ages = sorted(means[site, "logit_rel", "delta"])
        logit, hz = (
            np.array([[means[site, measure, band][age] for age in ages] for band in BANDS])
            for measure in ("logit_rel", "mean_freq")
        )
        share = 1 / (1 + np.exp(-logit))
        share[-1] *= 1 + extra
        share /= share.sum(axis=0)
        hz[-1] = (hz[-1] + extra * extra_hz) / (1 + extra)
        ours = {("mean_frequency", "total"): np.log(np.sum(share * hz, axis=0))}
        for row, band in enumerate(BANDS):
            ours["relative_power", band] = np.log(share[row] / (1 - share[row]))
            ours["mean_frequency", band] = np.log(hz[row])
        # They do not split alpha, so each half follows the whole.
        ours |= {("relative_power", half): ours["relative_power", "alpha"] for half in HALVES}
        for measure, values in ours.items():
            by_site[measure][site] = float(np.polyfit(np.log10(ages), values, 1)[0])

    # A bipolar derivation takes the mean of its two sites' slopes.
    return {
        feature.name: float(np.mean([slopes[site] for site in feature.sites]))
        for feature in UNIVARIATE
        if (slopes := by_site.get((feature.family, feature.band or "")))
    }
