"""PhysioNet's WFDB, through wfdb: a header (.hea), samples, and perhaps annotations."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from eegtriage.recording.formats.format import Bundle, Format, Part, Role, always, check_inside
from eegtriage.recording.source import Block, Channel, Note, Source, unsupported

_RECORD = re.compile(r"[\w.-]+(/\d{1,6})?\s+(\d{1,4})(\s+\d\S*){0,4}")
_SIGNAL = re.compile(r"\S*[A-Za-z~]\S*\s+\d+(x\d+)?(:\d+)?(\+\d+)?(\s.*)?")
_AGE = re.compile(r"(?i)\bage>?\s*[:=]\s*(\d{1,3}(?:\.\d+)?)(?!\d| ?(?:mo|week|day))")
_BLOCK_SAMPLES = 2**16
_DEFAULT_RATE_HZ = 250


def _lines(text: str) -> list[str]:
    return [line for line in map(str.strip, text.splitlines()) if line and line[0] != "#"]


def _is_header(part: Part) -> bool:
    """A line for the record, then one for each signal or segment."""
    if not part.is_text or len(lines := _lines(part.opening)) < 2:
        return False
    record = _RECORD.fullmatch(lines[0])
    fits = record and (record[1] or len(lines) <= int(record[2]) + 1)
    return bool(fits and _SIGNAL.fullmatch(lines[1]))


def _open(bundle: Bundle) -> Source:
    import wfdb

    text = bundle.lead.text()
    record, *signals = (line.split(None, 1) for line in _lines(text))
    for name, _ in signals:
        check_inside(name)
    if "/" in record[0] or len({name for name, _ in signals}) > 1:
        raise unsupported(
            "The WFDB record has several segments or signal files. Join them with `xform`, or "
            "convert the record with `mit2edf`."
        )
    # Annotations are as nameless as samples, and far smaller.
    *others, data = sorted(bundle.all(_DATA) or [bundle.one(_DATA)], key=lambda part: part.size)
    bundle.place(data, "recording.dat")
    # The library drops what is not ASCII, which would make volts of microvolts.
    lines = [f"recording {record[1]}", *(f"recording.dat {rest}" for _, rest in signals), ""]
    ascii_text = re.sub(r"[^\0-\x7f]", "_", re.sub("[\xb5\u03bc]", "u", "\n".join(lines)))
    name = str(bundle.write("recording.hea", ascii_text).with_suffix(""))
    header = wfdb.rdheader(name)
    rate_hz = float(header.fs or _DEFAULT_RATE_HZ)

    def blocks(needed: Sequence[int]) -> Iterator[Block]:
        # Without a stated length the library reads only the whole.
        for start in range(0, header.sig_len or 1, _BLOCK_SAMPLES):
            stop = min(start + _BLOCK_SAMPLES, header.sig_len) if header.sig_len else None
            read = wfdb.rdrecord(name, start, stop, list(needed), smooth_frames=False)
            yield Block(start / rate_hz, read.e_p_signal, continues=start > 0)

    age = _AGE.search(
        "\n".join(line for line in text.splitlines() if line.lstrip().startswith("#"))
    )
    has_start = header.base_date and header.base_time is not None
    return Source(
        format=FORMAT.name,
        channels=[
            Channel(label or f"#{number}", unit, rate_hz * (frame or 1))
            for number, (label, unit, frame) in enumerate(
                zip(header.sig_name, header.units, header.samps_per_frame, strict=True), 1
            )
        ],
        blocks=blocks,
        duration_s=header.sig_len and header.sig_len / rate_hz,
        notes=lambda: [
            note
            for number, part in enumerate(others)
            for note in _annotations(bundle.place(part, f"recording.atr{'x' * number}"), rate_hz)
        ],
        started_at=datetime.combine(header.base_date, header.base_time) if has_start else None,
        age=float(age[1]) if age else None,
    )


def _annotations(path: Path, rate_hz: float) -> Iterator[Note]:
    import wfdb

    read = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    for sample, text in zip(read.sample.tolist(), read.aux_note, strict=True):
        yield Note(sample / (read.fs or rate_hz), 0.0, (text,))


_DATA = Role((".dat",), many=True)
FORMAT = Format(
    "WFDB", (Role((".hea",), _is_header), _DATA, Role((".atr",), many=True)), _open, always
)
