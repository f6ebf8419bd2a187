"""Which sections a report has, and in what order."""

from collections.abc import Iterator

from eegtriage.recording.types import Reading
from eegtriage.report import evidence, wording
from eegtriage.report.case import Case
from eegtriage.report.document import Block, Document, Facts, Heading, Section, Text
from eegtriage.report.presenter import presenter_of
from eegtriage.report.sections import case as about
from eegtriage.report.sections import history, methods, signal, summary
from eegtriage.version import VERSION

_LISTED_CHANNELS = 21


def compose(case: Case) -> Document:
    result = case.result
    parts = (
        ("For expert review", signal.review),
        ("Clinical context", about.context),
        ("Case record", about.record),
        *presenter_of(result).sections(case),
        ("The recording", signal.recording),
        ("Earlier results", history.history),
        ("Other methods", methods.companions),
        ("How the file was read", _readings),
        ("Versions and intended use", _versions),
    )
    sections = [Section(title, blocks) for title, part in parts if (blocks := list(part(case)))]
    banner = evidence.banner(result.model)
    age = "Not given" if case.age is None else f"{case.age:.3g} years"
    return Document(
        title="EEG head-injury report",
        banner=banner,
        patient=wording.visible(case.patient_id or "Not given"),
        identity=[
            ("Age", age),
            ("Recorded", about.recorded(case.recorded_at, case.recorded_at_source)),
            ("Assessed", wording.moment(case.created_at)),
        ],
        summary=about.with_warnings(summary.summary(case), case),
        sections=sections,
        withdrawn=about.withdrawn(case),
    )


def _readings(case: Case) -> Iterator[Block]:
    postures = case.result.postures or ()
    if len(postures) < 2:
        yield _reading(case.result.reading)
        return
    for posture in postures:
        yield Heading(f"Posture: {posture.name}")
        yield _reading(posture.reading)


def _reading(reading: Reading) -> Facts:
    channels = reading.channels
    listed = ", ".join(f"{each.site} from “{each.label}”" for each in channels[:_LISTED_CHANNELS])
    if others := channels[_LISTED_CHANNELS:]:
        listed += f"; also {', '.join(each.site for each in others)}"
    rates = ", ".join(f"{rate:g}" for rate in sorted({each.rate_hz for each in channels}))
    units = ", ".join(sorted({each.unit for each in channels}))
    changed = "changed from the recorded one" if reading.rereferenced else "as recorded"
    gaps = f"; gaps in it: {len(reading.gaps)}" if reading.gaps else ""
    return Facts(
        [
            ("Format", f"{reading.format}, at {rates} Hz, in {units}"),
            ("Channels", listed),
            ("Reference", f"{wording.reference(reading)}, {changed}"),
            ("Part read", f"{reading.start_s:.0f} to {reading.end_s:.0f} s{gaps}"),
        ]
    )


def _versions(case: Case) -> Iterator[Block]:
    result = case.result
    software = f"eegtriage {result.software_version}"
    if result.software_version != VERSION:
        software += f"; this report was drawn by {VERSION}"
    rows = [("Software", software)]
    if result.model is not None:
        rows += [("Model", wording.model(result.model)), ("Model's SHA-256", result.model.sha256)]
    if case.assessment_id:
        rows.append(("Assessment", case.assessment_id))
    yield Facts(rows)
    yield Text(wording.INTENDED_USE)
