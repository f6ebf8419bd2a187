"""What EDF+ and BDF say beside their samples: annotations, status bits and dates."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime

import numpy as np

from eegtriage.recording.dates import age_at, parse_moment
from eegtriage.recording.encodings import decode
from eegtriage.recording.source import Note, Samples

_SECONDS = rb"\d{1,12}(?:[.,]\d*+)?"
_STAMP = re.compile(rb"([+-]%s)(?:\x15(%s)?)?" % (_SECONDS, _SECONDS))
_WITH_TEXT = re.compile(rb"\x14[^\x14\0]")
_NEW_EPOCH = 1 << 16
_SETTINGS = 0b1010_1110 << 16
"""BioSemi's speed mode and model, which stay as they are throughout a recording."""
_CENTURY_TURNS = 85


def annotations(content: bytes, origin_s: float) -> Iterator[Note]:
    """From time-stamped annotation lists. Most only keep time, and are passed over unparsed."""
    stop = 0
    while found := _WITH_TEXT.search(content, stop):
        start = content.rfind(b"\0", 0, found.start()) + 1
        stop = at if (at := content.find(b"\0", found.start())) >= 0 else len(content)
        stamp = None
        previous = b""
        for field in content[start:stop].split(b"\x14"):
            # Nihon Kohden leaves out the zero that should part two lists.
            if not previous.strip() and (restamped := _STAMP.fullmatch(field.strip())):
                stamp = restamped
            elif stamp and field:
                text, _, channel = decode(field).partition("@@")
                start_s, duration_s = (float(n.replace(b",", b".")) for n in stamp.groups(b"0"))
                yield Note(start_s - origin_s, duration_s, (text,), (channel,) if channel else ())
            previous = field


def resumptions(batches: Iterable[Samples], rate_hz: float) -> Iterator[Note]:
    """Bit 16 of BioSemi's status rises where recording resumes after a pause.

    Other writers scale their triggers over all 24 bits, which stirs the settings' bits as well.
    """
    position = 0
    last: Samples = np.empty(0, np.int32)
    for batch in batches:
        words = np.concatenate([last if last.size else batch[:1], batch])
        changed = words[1:] ^ words[:-1]
        rises = (changed & words[1:] & _NEW_EPOCH > 0) & (changed & _SETTINGS == 0)
        for at in np.flatnonzero(rises).tolist():
            yield Note((position + at) / rate_hz, 0.0, ("Recording resumed",))
        position, last = position + len(batch), batch[-1:]


def start_and_age(
    patient: str, recording: str, moment: bytes
) -> tuple[datetime | None, float | None]:
    """EDF+ gives the birth date, and the start's year in full, as words of the free fields."""
    numbers = [int(number) for number in re.findall(rb"\d\d", moment)]
    stated = re.match(r"(?i)startdate (\S+)", recording)
    day = stated and parse_moment(stated[1], "%d-%m-%Y")
    if len(numbers) != 6 or (stated and not day):
        return None, None
    year = day.year if day else numbers[2] + (1900 if numbers[2] >= _CENTURY_TURNS else 2000)
    start = parse_moment(
        " ".join(map(str, [year, *numbers[:2], *numbers[3:]])), "%Y %d %m %H %M %S"
    )
    birth = parse_moment("".join(patient.split()[2:3]), "%d-%m-%Y")
    return start, age_at(birth, start)
