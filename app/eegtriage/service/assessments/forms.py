"""What a caller sends to start an assessment, or to say something about one."""

import json
import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, ValidationError

from eegtriage.artifacts.types import FEWEST_EPOCHS, MAX_EPOCHS, MIN_EPOCHS
from eegtriage.assessment import Request, age_from_birth_date
from eegtriage.assessment.age import MAX_AGE_YEARS
from eegtriage.base.errors import InputError
from eegtriage.base.values import Frozen
from eegtriage.model.base import Method
from eegtriage.recording import ReadOptions, parse_channel_map
from eegtriage.report.clinical import ClinicalContext
from eegtriage.service.assessments.times import Moment, Zone
from eegtriage.service.problems import InvalidRequest, invalid

MAX_NOTE_CHARACTERS = 1000


def _plain(text: str) -> str:
    """PostgreSQL cannot hold a NUL, and no other control character belongs in a name."""
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise ValueError("Control characters are not allowed")
    return text


def _line_feeds(value: object) -> object:
    """A browser counts a line's end as one character, and sends two."""
    return re.sub(r"\r\n?", "\n", value) if isinstance(value, str) else value


def _plain_lines(text: str) -> str:
    _plain(re.sub(r"[\n\t]", "", text))
    return text


def _iso_date(value: object) -> object:
    """Left alone, 19900131 would be read as seconds since 1970."""
    if isinstance(value, str) and not re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        raise ValueError("Write the date as YYYY-MM-DD")
    return value


Name = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=200),
    AfterValidator(_plain),
]
Note = Annotated[
    str,
    StringConstraints(strip_whitespace=True, max_length=MAX_NOTE_CHARACTERS),
    BeforeValidator(_line_feeds),
    AfterValidator(_plain_lines),
]
Reason = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=MAX_NOTE_CHARACTERS),
    BeforeValidator(_line_feeds),
    AfterValidator(_plain_lines),
]
Day = Annotated[date, BeforeValidator(_iso_date)]
Age = Annotated[float, Field(gt=0, le=MAX_AGE_YEARS, examples=[34])]
MinEpochs = Annotated[int, Field(ge=FEWEST_EPOCHS, le=MAX_EPOCHS)]


class Circumstances(ClinicalContext):
    """When and why a recording was made, and the patient's state. They do not change the score."""

    injured_at: Moment | None = None
    """The time of injury, written like `recorded_at`."""
    recorded_at: Moment | None = None
    """When the EEG began, in ISO 8601: a time with an offset or `time_zone`, or a date. The
    default is the file's own start time, where that is plausible."""
    time_zone: Zone | None = None
    """The zone of times that state none, the file's included. The default is the service's."""
    order_number: Name | None = None
    """The placer's order number, for HL7 and FHIR."""
    patient_id_authority: Name | None = None
    """Who issued `patient_id`: HL7's PID-3.4. A URI is also the FHIR identifier's system."""


class UploadForm(Circumstances):
    """A recording, and what is known about it. An empty field counts as absent."""

    age: Age | None = None
    """In years. The cascade needs this or `birth_date`."""
    birth_date: Day | None = None
    """Only the age that follows from it is stored."""
    recording_date: Day | None = None
    """The day at which `birth_date` is turned into an age. The default is the day of
    `recorded_at`, or today."""
    patient_id: Name | None = None
    """Your own identifier. It links a patient's assessments."""
    method: Method | None = None
    """The default is `cascade`, or the method of the model that `model` names."""
    model: Name | None = None
    """NAME, NAME@VERSION or a sha256, from /v1/models."""
    min_epochs: MinEpochs = MIN_EPOCHS
    """The fewest clean 2.56 s epochs to accept."""
    postures: Name | None = None
    """For a model of several postures: each file's posture, separated by commas."""
    unit: Name | None = None
    """The samples' unit, where the file has none or a wrong one: uV, mV, V or nV."""
    rate: float | None = Field(default=None, gt=0)
    """A text recording's sampling rate, in Hz."""
    reference: Name | None = None
    """What the channels were recorded against: linked_ears, average or an electrode."""
    channel_map: str | None = None
    """Which site each channel holds: a JSON object, or NAME=SITE pairs separated by commas."""
    start_s: float | None = Field(default=None, ge=0)
    """Read from this second on."""
    end_s: float | None = Field(default=None, gt=0)
    """Read up to this second."""
    rest_mark: Name | None = None
    """The text of the mark that shows eyes-closed rest, where it is none of the usual ones."""
    ignore_states: bool = False
    """Use all of the recording, whatever states (eyes open, sleep...) the file marks."""
    ignore_bad_channels: bool = False
    """Use a needed channel although the file marks it bad."""

    @classmethod
    def parse(cls, fields: Mapping[str, Sequence[str]]) -> "UploadForm":
        given = {}
        for name, values in fields.items():
            filled = [value.strip() for value in values if value.strip()]
            if len(filled) > 1 and name not in ("postures", "channel_map"):
                raise InvalidRequest(f"{name[:40]}: The field is given more than once.")
            if filled:
                given[name] = ",".join(filled)
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise invalid(error) from None

    def request(self, method: Method) -> Request:
        return Request(
            method=method,
            age=self._age(),
            min_epochs=self.min_epochs,
            postures=tuple(filter(None, map(str.strip, (self.postures or "").split(",")))),
            read=ReadOptions(
                unit=self.unit,
                rate_hz=self.rate,
                reference=self.reference,
                channel_map=_channel_map(self.channel_map or ""),
                start_s=self.start_s,
                end_s=self.end_s,
                rest_mark=self.rest_mark,
                ignore_states=self.ignore_states,
                ignore_bad_channels=self.ignore_bad_channels,
            ),
        )

    def _age(self) -> float | None:
        day = date.fromisoformat(self.recorded_at[:10]) if self.recorded_at else None
        # The two may be in different zones.
        if day and self.recording_date and abs(day - self.recording_date).days > 1:
            raise InvalidRequest("recording_date and recorded_at name different days.")
        if self.birth_date is None:
            return self.age
        if self.age is not None:
            raise InvalidRequest("Give age or birth_date, not both.")
        return age_from_birth_date(self.birth_date, self.recording_date or day or date.today())


class Rescore(Frozen):
    """What to change. The files are read as they were for the earlier assessment."""

    method: Method | None = None
    """The default is the method of the model that `model` names, or the earlier one."""
    model: Name | None = Field(default=None, examples=["demo"])
    """NAME, NAME@VERSION or a sha256. The default is the service's model for the method."""
    age: Age | None = None
    min_epochs: MinEpochs | None = None

    def request(self, earlier: Request, method: Method) -> Request:
        changes = self.model_dump(include={"age", "min_epochs"}, exclude_none=True)
        postures = earlier.postures if method == earlier.method else ()
        return earlier.model_copy(update={**changes, "method": method, "postures": postures})


class Refiling(Circumstances):
    """What to correct. A field that is left out stays as it was, and null clears one.

    Another patient does not inherit the order number.
    """

    reason: Reason | None = None
    """Why the earlier assessment is withdrawn. Needed unless it already is."""
    patient_id: Name | None = None
    age: Age | None = None


class Acknowledgement(Frozen):
    """That someone has seen the result."""

    note: Note | None = None


class Withdrawal(Frozen):
    """That the assessment was entered in error."""

    reason: Reason


class Outcome(Frozen):
    """What CT and follow-up showed."""

    category: int = Field(ge=1, le=3)
    """1: no brain injury. 2: functional injury only. 3: structural injury on CT."""
    note: Note | None = None


def _channel_map(text: str) -> dict[str, str]:
    with suppress(ValueError, AttributeError, RecursionError):
        pairs = (
            json.loads(text, object_pairs_hook=list)
            if text.startswith("{")
            else parse_channel_map(text).items()
        )
        mapping = {_plain(name.strip()): _plain(site.strip()) for name, site in pairs}
        if len(mapping) == len(pairs) and all(mapping) and all(mapping.values()):
            return mapping
    raise InputError(
        "invalid_channel_map",
        'channel_map: Give each channel once, as {"NAME": "SITE"} or as NAME=SITE,NAME=SITE.',
    )
