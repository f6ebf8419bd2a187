"""BIDS sidecars: the reference, bad channels, filters and events, laid over a file's own."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from eegtriage.base.errors import InputError
from eegtriage.base.text import excerpt
from eegtriage.recording.bids_names import applies, entities
from eegtriage.recording.filters import parse_filters
from eegtriage.recording.formats.format import Bundle, Part, Role
from eegtriage.recording.labels import described_reference, parse_label
from eegtriage.recording.source import Channel, Note, Passband, Source, malformed
from eegtriage.recording.tables import parse_number, read_rows
from eegtriage.recording.units import parse_unit

_DESCRIPTION_KEYS = re.compile(
    r'"(EEGReference|SoftwareFilters|HardwareFilters|PowerLineFrequency|EEGChannelCount)"', re.I
)
_NAME_COLUMNS = ("trial_type", "value", "event_type", "type", "label", "description", "condition")
_BLANKS = ("", "n/a", "na", "nan")
_LINES_ABOVE = 20


def _heads(part: Part, first: str, others: Sequence[str]) -> bool:
    """Whether one of the first lines names these columns."""
    lines = part.opening.casefold().splitlines()[:_LINES_ABOVE]
    rows = (set(re.split(r"[\s,;|\"]+", line)) for line in lines)
    return any(first in row and not row.isdisjoint(others) for row in rows)


def _is_json(part: Part, keys: re.Pattern[str]) -> bool:
    """Also one that is not quite JSON, which must be refused rather than passed over."""
    is_whole = part.is_text and part.opening.lstrip().startswith("{")
    return bool(keys.search(part.text() if is_whole else part.opening))


def _role(suffix: str, fits: Callable[[Part], bool]) -> Role:
    """Known by its name where it has one, so that a damaged sidecar is not passed over."""
    return Role((f"_{suffix}",), lambda part: part.name.endswith(f"_{suffix}") or fits(part))


DESCRIPTION = _role("eeg.json", lambda part: _is_json(part, _DESCRIPTION_KEYS))
CHANNELS = _role(
    "channels.tsv",
    lambda part: _heads(part, "name", ("units", "status", "low_cutoff", "high_cutoff")),
)
EVENTS = _role("events.tsv", lambda part: _heads(part, "onset", ("duration", *_NAME_COLUMNS)))
LEVELS = _role("events.json", lambda part: _is_json(part, re.compile('"Levels"')))
SIDECARS = (DESCRIPTION, CHANNELS, EVENTS, LEVELS)


def with_sidecars(source: Source, bundle: Bundle) -> Source:
    if len(bundle.parts) == 1:
        return source
    description = _inherited(_applying(bundle, DESCRIPTION), ("eegreference", "softwarefilters"))
    passband = Passband()
    for key in ("hardwarefilters", "softwarefilters"):
        for statement in _statements(description.get(key), ""):
            passband &= parse_filters(statement)
    rows = _nearest_table(bundle, CHANNELS, "name")
    events = _nearest_table(bundle, EVENTS, "onset")
    if not (description or rows or events):
        return source
    notes = list(_notes(events, _inherited(_applying(bundle, LEVELS), ())))
    reference = description.get("eegreference")
    return replace(
        source,
        channels=_listed(source.channels, rows, passband),
        notes=lambda: chain(source.notes(), notes),
        reference=(isinstance(reference, str) and described_reference(reference))
        or source.reference,
    )


def _applying(bundle: Bundle, role: Role) -> list[Part]:
    """By BIDS's inheritance principle, the most specific last. Without names, all apply."""
    parts = [part for part in bundle.all(role) if part is not bundle.lead]
    if "sub" in entities(bundle.lead.name):
        parts = [p for p in parts if not p.name.endswith(role.endings) or applies(p, bundle.lead)]
    return sorted(parts, key=lambda part: (part.depth, len(entities(part.name))))


def _inherited(parts: Sequence[Part], decisive: Sequence[str]) -> dict[str, Any]:
    """Nameless parts have no order, so they must agree on the `decisive` keys."""
    fields: dict[str, Any] = {}
    for part in parts:
        try:
            own = json.loads(part.text().rstrip("\x1a\0"), strict=False)
            own = {key.casefold(): value for key, value in own.items()}
        except (ValueError, AttributeError, RecursionError):
            raise malformed("A JSON sidecar of the recording is not a valid object.") from None
        differing = [key for key in decisive if fields.get(key, own.get(key)) != own.get(key)]
        if any(key in own for key in differing) and not part.name.endswith(".json"):
            raise _rivals("eeg.json")
        fields |= own
    return fields


def _nearest_table(bundle: Bundle, role: Role, column: str) -> list[dict[str, str]]:
    parts, suffix = _applying(bundle, role), role.endings[0][1:]
    if not parts:
        return []
    if "sub" not in entities(bundle.lead.name) and len({part.text() for part in parts}) > 1:
        raise _rivals(suffix)
    rows = [cells for _, cells in read_rows(parts[-1].text(), by_line=True)]
    headers = (
        [cell.casefold().lstrip("# ").replace(" ", "_") for cell in row]
        for row in rows[:_LINES_ABOVE]
    )
    at, names = next(((at, row) for at, row in enumerate(headers) if column in row), (0, []))
    if rows and not names:
        raise malformed(f"The recording's {suffix} has no column '{column}'.")
    body = [row for row in rows[at + 1 :] if row != rows[at] and not row[0].startswith("#")]
    if any(any(row[len(names) :]) for row in body):
        raise malformed(f"A row of the recording's {suffix} has more cells than its header.")
    return [
        {name: cell for name, cell in zip(names, row, strict=False) if cell.lower() not in _BLANKS}
        for row in body
    ]


def _rivals(suffix: str) -> InputError:
    return InputError(
        "several_recordings",
        f"Several files could be the recording's {suffix}. Send only its own, or send them in a "
        "zip under their BIDS names.",
    )


def _statements(value: Any, path: str, depth: int = 0) -> Iterator[str]:
    """Nested descriptions of filters, each as one line that `parse_filters` reads."""
    if isinstance(value, dict) and depth < 4:
        for key, inner in value.items():
            yield from _statements(inner, f"{path}\n{key}", depth + 1)
        return
    if isinstance(value, list) and depth < 4 and not all(isinstance(v, int | float) for v in value):
        for inner in value:
            yield from _statements(inner, path, depth + 1)
        return
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", path).casefold()
    *outer, key = words.split("\n")
    text = "-".join(map(str, value)) if isinstance(value, list) else str(value)
    if re.search(r"notch|stop|\bline", words) or re.search(r"order|roll|slope|trans|width", key):
        return
    yield text
    if not re.search(r"cut|freq|hz|edge|corner|pass|low|high|upper|time const|\b[hl][pf]", key):
        return
    unit = "s" if re.search(r"[(\[]s(ec\w*)?[)\]]|time const", key) else "hz"
    # The key names the edge, as in a band-pass, or else the filter above it does.
    for name in (key, *reversed(outer)):
        if re.search(r"time const|high ?pass|\bhpf?\b|\blow(?! ?pass)|\blff\b|\bl freq", name):
            yield f"high-pass [{unit}] {text}"
        elif re.search(r"low ?pass|\blpf?\b|\bhigh|upper|alias|\bhff\b|\bh freq", name):
            yield f"low-pass {text}"
        elif re.search(r"band ?pass", name):
            yield f"band-pass {text}"
        else:
            continue
        return


def _listed(
    channels: Sequence[Channel], rows: Sequence[Mapping[str, str]], passband: Passband
) -> list[Channel]:
    by_name = {row["name"].casefold(): row for row in rows if "name" in row}
    # Converters tidy the names, as `EEG Fp1-REF` to `Fp1`.
    by_site = {site.electrode: row for name, row in by_name.items() if (site := parse_label(name))}
    listed = []
    for channel in channels:
        site = parse_label(channel.label)
        row = by_name.get(channel.label.casefold()) or (site and by_site.get(site.electrode)) or {}
        cutoffs = (_hertz(row.get(column, "")) for column in ("low_cutoff", "high_cutoff"))
        listed.append(
            replace(
                channel,
                # Converters often write V here whatever the file holds.
                unit=channel.unit or parse_unit(row.get("units", "")) or "",
                reference=described_reference(row.get("reference", "")) or channel.reference,
                passband=channel.passband & passband & Passband.stated(*cutoffs),
                bad=channel.bad or row.get("status", "").casefold() == "bad",
            )
        )
    return listed


def _hertz(cell: str) -> float | None:
    return parse_number(cell.casefold().removesuffix("hz"))


def _notes(rows: Sequence[Mapping[str, str]], columns: Mapping[str, Any]) -> Iterator[Note]:
    """An event goes by its cells, and by what events.json says that their codes mean."""
    levels = {
        name: column["Levels"]
        for name, column in columns.items()
        if isinstance(column, dict) and isinstance(column.get("Levels"), dict)
    }
    for row in rows:
        if "onset" not in row:
            continue
        start_s, duration_s = (parse_number(row.get(name, "0")) for name in ("onset", "duration"))
        if start_s is None or duration_s is None:
            cell = excerpt(row["onset" if start_s is None else "duration"])
            raise malformed(f"The recording's events.tsv has '{cell}' where seconds belong.")
        cells = [(name, row[name]) for name in _NAME_COLUMNS if name in row]
        meant = (levels.get(name, {}).get(cell) for name, cell in cells)
        names = (*(cell for _, cell in cells), *(text for text in meant if isinstance(text, str)))
        channels = tuple(re.findall(r"[^,;|\s]+", row.get("channel", row.get("channels", ""))))
        yield Note(start_s, duration_s, names, channels)
