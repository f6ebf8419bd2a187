"""A report's content. HTML and PDF only lay it out, so the two cannot say different things."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from eegtriage.report.picture import Picture

Tone: TypeAlias = Literal["alert", "caution", "calm"]


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Figure:
    picture: Picture
    caption: str
    title: str = ""


@dataclass(frozen=True)
class Column:
    title: str
    share: float
    """Of the table's width, relative to the other columns."""
    numeric: bool = False


@dataclass(frozen=True)
class Table:
    """Each row's first cell names it."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[str | Picture]]
    stress_last: bool = False


@dataclass(frozen=True)
class Facts:
    rows: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Remark:
    """What someone did, who and when, and their own words, which may run over several lines."""

    title: str
    origin: str
    words: str


Block: TypeAlias = Text | Heading | Figure | Table | Facts | Remark


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Action:
    title: str
    text: str
    tone: Tone


@dataclass(frozen=True)
class Tile:
    name: str
    value: str
    note: str


@dataclass(frozen=True)
class Summary:
    """What is read in the first ten seconds."""

    tone: Tone
    kicker: str
    headline: str
    meaning: str
    actions: Sequence[Action]
    tiles: Sequence[Tile]
    limits: Sequence[str]


@dataclass(frozen=True)
class Document:
    title: str
    banner: str
    """Above everything, and on every page of the PDF. May be empty."""
    patient: str
    identity: Sequence[tuple[str, str]]
    summary: Summary
    sections: Sequence[Section]
    withdrawn: Remark | None = None
    """Where there is one, every page says so."""
