"""The parts of the demonstration model's card that only it has: its making and its real checks."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from healthy_people import SEVERITIES, VERSIONS, assessed, injured
from scipy.signal import welch

from eegtriage import Result, read_recording
from eegtriage.base.values import FloatArray
from eegtriage.model.files import Model
from eegtriage.training.accuracy.intervals import area_under_curve
from eegtriage.training.cascade import CascadeTrainer
from eegtriage.training.cascade.measure import Measures
from eegtriage.training.cohorts.cohort import Cohort
from eegtriage.training.simulation import RATE_HZ, draw_injury


def card_sections(
    cohort: Cohort[Measures],
    left_out: Mapping[str, Result],
    without: Mapping[str, Model],
    seed: int,
) -> dict[str, str]:
    """`left_out` is by the recording's hash. `without` holds a model fitted without each set."""
    return {
        "How it was made": "\n".join([MAKING, *_effect_sizes(cohort, seed)]),
        "Checks on real, healthy people": "\n".join(_amplifiers(cohort, left_out, without)),
    }


MAKING = f"""\
`make model` rebuilds it, from a fixed seed.

- **Norms:** healthy eyes-closed rest from three amplifiers, widened by the spread between them:
  eegmat (Zyma et al. 2019, PhysioNet, doi:10.13026/C2JQ1P, ODC-By), the controls of ds004504
  (Miltiadous et al. 2023, OpenNeuro, doi:10.3390/data8060095, CC0) and eegmmidb (Schalk et al.
  2004, PhysioNet, ODC-By). The first two have Fz for AFz. No patient is in the fit.
- **Age slopes:** for relative power and mean frequency, from the Cuban norms (Bosch-Bayard et al.
  2020) from age 15 on; zero for all other features.
- **Features:** relative power and mean frequency of delta, theta and alpha, between sites. No
  reference or gain reaches those.
- **Simulated injuries:** {VERSIONS} versions of each person in each category, from barely there to
  plain. Category 2 has slower and weaker alpha, more theta, less beta and less coupling. Category 3
  adds focal or diffuse delta, a loss of fast activity and a steeper spectrum. Category 1 takes the
  same steps with no effect. The reference and its noise, gain, filters, contact noise, muscle and
  the residue of eye movements vary alike in all three.

The injuries are assumed, not measured, so accuracy on them says nothing about real ones. The
mildest are as small as the differences that concussion studies report, and the model misses most
of those. Cohen's d between the sites of eegmat, before any nuisance:
"""


def _effect_sizes(cohort: Cohort[Measures], seed: int) -> Iterator[str]:
    yield "| Simulated category 2 | Relative theta | Relative alpha | ln beta |\n|---|---|---|---|"
    files = [s.entry.file for s in cohort.samples if s.entry.norming and s.entry.site == "eegmat"]
    signals = [read_recording(file, rate_hz=RATE_HZ).segments[0].signal_uv for file in files]
    before, rng = np.array(list(map(_bands, signals))), np.random.default_rng(seed)
    for name, severity in zip(("Mildest", "Gravest"), SEVERITIES[2], strict=True):
        after = [_bands(injured(each, draw_injury(2, rng, severity), rng)) for each in signals]
        sizes = (after - before).mean(axis=0) / before.std(axis=0, ddof=1)
        yield f"| {name} | {' | '.join(f'{size:+.1f}' for size in sizes)} |"


def _bands(signal_uv: FloatArray) -> list[float]:
    hz, power = welch(signal_uv - signal_uv.mean(axis=0), RATE_HZ, nperseg=640, average="median")
    theta, alpha, beta, total = (
        power[:, (hz >= low) & (hz < high)].sum()
        for low, high in ((3.5, 7.5), (7.5, 12.5), (12.5, 25), (1.5, 25))
    )
    return [theta / total, alpha / total, np.log(beta)]


def _amplifiers(
    cohort: Cohort[Measures], left_out: Mapping[str, Result], without: Mapping[str, Model]
) -> Iterator[str]:
    yield (
        "Untouched recordings, scored by a model whose norms, selection and thresholds never saw "
        "the person, or anyone from that amplifier. The AUCs are of that amplifier's simulated "
        "versions. [Clinical EEG](../../docs/clinical.md) has the figures on patients.\n\n"
        "| Amplifier | Person left out | Amplifier left out | Simulated 3v21 | Simulated 32v1 |\n"
        "|---|---|---|---|---|"
    )
    for name, model in without.items():
        own = cohort.subset(np.flatnonzero([s.entry.site == name for s in cohort.samples]))
        real = [sample for sample in own.samples if sample.entry.norming]
        tasks = CascadeTrainer.for_model(model).predict(model, own)
        cells = (
            name,
            _counted(left_out[sample.sha256] for sample in real),
            _counted(assessed(sample.entry, model) for sample in real),
            *(f"{area_under_curve(each.truth, each.score):.2f}" for each in tasks.values()),
        )
        yield f"| {' | '.join(cells)} |"


def _counted(results: Iterable[Result]) -> str:
    counts = Counter(f"category {r.category}" if r.category else "inconclusive" for r in results)
    return ", ".join(f"{count} {outcome}" for outcome, count in sorted(counts.items()))
