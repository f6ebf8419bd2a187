"""EGI's MFF, through MNE: a folder of XML files and samples, put together again by content."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from eegtriage.base.values import Notice
from eegtriage.recording.formats.format import Bundle, Format, Part, Role, always, refuse_missing
from eegtriage.recording.mne_raw import source_of
from eegtriage.recording.source import Note, Passband, Source, malformed

_SITES = ("Fp1", "Fp2", "F7", "F8", "Fz", "AFz", "M1", "M2")
_NETS = {
    "32": (1, 2, 11, 12, 17),
    "64": (10, 5, 18, 58, 6, 8, 29, 47),
    "128": (22, 9, 33, 122, 11, 16, 57, 100),
    "256": (37, 18, 47, 2, 21, None, 94, 190),
}
"""The sensors of each HydroCel net that lie at those sites."""


def _xml(root: str, name: str, *, many: bool = False) -> Role:
    opening = re.compile(rf"\s*(<\?xml[^>]*>\s*)?<(\w+:)?{root}\s[^>]*www\.egi\.com")
    return Role((name,), lambda part: bool(opening.match(part.opening)), many)


def _open(bundle: Bundle) -> Source:
    import mne
    from mffpy.xml_files import XML  # type: ignore[import-untyped]

    folder = bundle.lead.path.with_name("recording.mff")
    folder.mkdir()

    def copy(part: Part, name: str) -> Path:
        if re.search(r"<!(DOCTYPE|ENTITY)", part.text()):
            raise malformed("An XML file of the recording has entities, which are never expanded.")
        return bundle.place(part, f"{folder.name}/{name}")

    for role in (_INFO, _LAYOUT, _EPOCHS):
        copy(bundle.one(role), role.endings[0])
    for role in (_COORDINATES, _CATEGORIES):
        if part := bundle.optional(role):
            copy(part, role.endings[0])
    # Other sensors have a smaller file and a description of their own, and are not needed.
    described = [part for part in bundle.all(_SIGNAL_INFO) if re.search(r"[<:]EEG\b", part.text())]
    about = copy(
        bundle.choose(described, _SIGNAL_INFO) or refuse_missing(_SIGNAL_INFO), "info1.xml"
    )
    signal = max(bundle.all(_SIGNALS) or [bundle.one(_SIGNALS)], key=lambda part: part.size)
    bundle.place(signal, f"{folder.name}/signal1.bin")
    raw = mne.io.read_raw_egi(folder, verbose="error")
    # MNE would drop the events' durations, and make a channel of each code.
    tracks = [copy(part, f"track{n}.xml") for n, part in enumerate(bundle.all(_EVENTS))]
    events = [event for track in tracks for event in XML.from_file(str(track)).events]
    passband = _passband(XML.from_file(str(about)).filters)
    source = source_of(raw, FORMAT.name)
    net = re.match(r"(?:Hydro|Micro)Cel GSN (?:100 )?(\d+)", raw.info["device_info"]["type"] or "")
    sites = dict(zip(_NETS.get(net[1], ()) if net else (), _SITES, strict=False))
    sites.pop(None, None)
    notice = "The net's numbered sensors were taken as their nearest 10-20 sites."
    return replace(
        source,
        channels=[
            # The standard cap's labels read "7 FZ".
            replace(c, site=sites.get(n, re.sub(r"^\d+ ", "", c.label)), passband=passband)
            for n, c in enumerate(source.channels, 1)
        ],
        notices=[Notice(code="net_sites", message=notice)] if sites else [],
        notes=lambda: [*_notes(events, raw, bundle.lead.text()), *_joins(raw)],
        reference="Cz" if sites else "",
    )


def _passband(filters: list[dict[str, Any]]) -> Passband:
    passband = Passband()
    for each in filters:
        kind, cutoff_hz = str(each["type"]).lower(), float(each["cutoffFrequency"][0])
        passband &= Passband.stated(cutoff_hz * ("high" in kind), cutoff_hz * ("low" in kind))
    return passband


def _notes(events: list[dict[str, Any]], raw: Any, info: str) -> Iterator[Note]:
    # Older files count nanoseconds, and write their start with nine decimals.
    unit_s = 1e-9 if re.search(r"<recordTime>[^<]*\.\d{9}", info) else 1e-6
    for event in events:
        start_s = (event["beginTime"] - raw.info["meas_date"]).total_seconds()
        names = tuple(str(event.get(key) or "") for key in ("label", "code", "description"))
        yield Note(start_s, event["duration"] * unit_s, names)


def _joins(raw: Any) -> Iterator[Note]:
    """Epochs that follow each other with no time between them are still cut from elsewhere."""
    for first in raw._raw_extras[0]["first_samps"][1:]:
        yield Note(float(first / raw.info["sfreq"]), 0.0, ("boundary",))


_INFO, _LAYOUT = _xml("fileInfo", "info.xml"), _xml("sensorLayout", "sensorLayout.xml")
_EPOCHS, _COORDINATES = _xml("epochs", "epochs.xml"), _xml("coordinates", "coordinates.xml")
_CATEGORIES = _xml("categories", "categories.xml")
_SIGNAL_INFO = _xml("dataInfo", "info1.xml", many=True)
_EVENTS = _xml("eventTrack", "Events.xml", many=True)
_SIGNALS = Role(("signal1.bin",), many=True)
FORMAT = Format(
    "EGI MFF",
    (_INFO, _SIGNALS, _SIGNAL_INFO, _LAYOUT, _EPOCHS, _COORDINATES, _CATEGORIES, _EVENTS),
    _open,
    always,
    extra=("mffpy",),
)
