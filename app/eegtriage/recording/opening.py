"""From files to a Source. Content chooses the format and each part's role in it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from eegtriage.base.errors import InputError
from eegtriage.base.text import excerpt
from eegtriage.recording.damage import check_not_copied_as_text
from eegtriage.recording.formats import FORMAT_NAMES, FORMATS, foreign
from eegtriage.recording.formats.format import Bundle, Format, Part, refuse_missing
from eegtriage.recording.isolation import isolated
from eegtriage.recording.limits import check_part_count
from eegtriage.recording.sidecars import SIDECARS, with_sidecars
from eegtriage.recording.source import NotARecording, Source, unsupported
from eegtriage.recording.unpacking import Unpacker

_DISTINCT = [format for format in FORMATS if not format.last_resort]


@contextmanager
def open_source(
    paths: Sequence[Path], rate_hz: float | None, scratch: Path, limit_s: float
) -> Iterator[Source]:
    """`rate_hz` is the caller's, for text. Archives are unpacked into `scratch`."""
    check_part_count(len(paths))
    for path in paths:
        if not path.is_file():
            raise InputError("file_not_found", f"'{excerpt(path.name)}' is not a file.")
    unpacker = Unpacker(scratch, sum(path.stat().st_size for path in paths), limit_s)
    parts = [part for part in unpacker.unpack(paths) if part.size]
    if not parts:
        raise unsupported("The file is empty.")
    try:
        format, lead = _identify(parts)
        bundle = Bundle(lead, parts, cache(is_claimed), unpacker, rate_hz)
        if samples := [p for p in parts if not p.is_text and (p is lead or not is_claimed(p))]:
            check_not_copied_as_text(max(samples, key=lambda part: part.size).path)
        if format.isolate(lead):
            with isolated(format, bundle, scratch, limit_s) as source:
                yield with_sidecars(source, bundle)
        else:
            yield with_sidecars(format.open(bundle), bundle)
    except NotARecording:
        raise _not_a_recording(parts) from None


def is_claimed(part: Part) -> bool:
    """Whether its content shows what it is."""
    roles = (role for format in _DISTINCT for role in format.roles)
    return any(role.fits(part) for role in (*roles, *SIDECARS) if role.fits) or bool(
        foreign.by_content(part)
    )


def endings_of(paths: Sequence[Path]) -> list[str]:
    """A file ending for each part of one recording, from its content; `.bin` if it shows none."""
    parts = [Part(path) for path in paths]
    formats = [format for format, _ in _leads(parts)]
    roles = [role for format in formats or _DISTINCT for role in format.roles]
    bare = next((role.endings[0] for role in roles if not role.fits and formats), ".bin")
    roles += [*SIDECARS, *(format.roles[0] for format in FORMATS if format.last_resort)]
    return [
        next((role.endings[0] for role in roles if role.fits and role.fits(part)), None)
        or {b"PK\x03": ".zip", b"\x1f\x8b\x08": ".gz"}.get(part.head[:3], bare)
        for part in parts
    ]


def _leads(parts: Sequence[Part]) -> list[tuple[Format, Part]]:
    leads = []
    for format in _DISTINCT:
        role = format.roles[0]
        fitting = [(format, part) for part in parts if role.fits and role.fits(part)]
        leads += fitting[:1] if role.many else fitting
    return leads


def _identify(parts: Sequence[Part]) -> tuple[Format, Part]:
    leads = _leads(parts)
    if not leads:
        for format in _DISTINCT:
            if any(role.fits(part) for role in format.roles if role.fits for part in parts):
                refuse_missing(format.roles[0])
        leads = _last_resorts(parts)
    if len(leads) > 1:
        message = f"The files hold {len(leads)} recordings. Send one at a time."
        raise InputError("several_recordings", message)
    if not leads:
        raise NotARecording
    return leads[0]


def _last_resorts(parts: Sequence[Part]) -> list[tuple[Format, Part]]:
    # A lone file is no sidecar, whatever its columns are called.
    is_other = is_claimed if len(parts) > 1 else foreign.by_content
    unclaimed = [part for part in parts if not (part.is_text and is_other(part))]
    offers = [
        (format, format.last_resort, list(filter(format.roles[0].fits, unclaimed)))
        for format in FORMATS
        if format.last_resort
    ]
    total = sum(len(fitting) for _, _, fitting in offers)
    for format, choose, fitting in offers:
        if chosen := choose(fitting, total - len(fitting)):
            return [(format, part) for part in chosen]
    return []


def _not_a_recording(parts: Sequence[Part]) -> InputError:
    found = [*map(foreign.by_content, parts), *map(foreign.by_name, parts)]
    if known := [each for each in foreign.FOREIGN if each in found]:
        return unsupported(known[0].refusal)
    return unsupported(
        f"The file is not a recording in a format that can be read: {', '.join(FORMAT_NAMES)}. If "
        "the format has several files, send them all. Otherwise export the recording as EDF+."
    )
