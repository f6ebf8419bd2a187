"""From an annotation's text to its meaning, as EEG systems and technologists spell it.

A word that can mean only one thing counts anywhere in a text. A short or everyday word counts
only where the rest of the text is filler, so "Sleep onset" is sleep and "Sleep deprived" is not.
"""

# ruff: noqa: RUF001

import re
import unicodedata
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache

from eegtriage.recording.encodings import respellings
from eegtriage.recording.labels import parse_label


class Kind(StrEnum):
    EYES_CLOSED = "eyes_closed"
    EYES_OPEN = "eyes_open"
    HYPERVENTILATION = "hyperventilation"
    AFTER_HYPERVENTILATION = "after_hyperventilation"
    PHOTIC = "photic_stimulation"
    SLEEP = "sleep"
    TASK = "task"
    AWAKE = "awake"
    REST = "rest"
    """It ends an activity, and says nothing of the eyes."""
    NAMED_REST = "named_rest"
    BAD = "marked_bad"
    BAD_CHANNEL = "bad_channel"
    BREAK = "break"
    PAUSE = "pause"
    """A break, whose duration some exports fill with made-up samples."""
    RECORDING_START = "recording_start"
    CHECK = "equipment_check"
    OTHER = "other"


@dataclass(frozen=True)
class Meaning:
    kind: Kind
    ends: bool = False
    elapsed_s: float = 0.0
    """How long ago it began, by a counter such as "HV 1 Min"."""
    is_train: bool = False
    """One train of flashes at a stated frequency."""
    sites: tuple[str, ...] = ()


_LONGEST_TEXT = 200

# Texts are matched in lower case, without accents, and with one blank between words. A blank in
# a pattern is optional.
_EYES = "eyes?|augen|yeux|ojos|occhi|olhos|ogen|ogon|ojne|oyne|oczy|oci|goz(ler)?|глаз\\w*"
_CLOSED = (
    "clos(e|ed|es|ing|ure)|shut|zu|geschlossen|schliessen|ferme\\w*|cerra\\w+|cierr\\w+|chius\\w+"
    "|fecha\\w+|dicht|gesloten|stangda|slutna|lukke\\w+|zamkniete|zavrene|kapa\\w+|закры\\w+"
)
_OPEN = (
    "open(ed|s|ing)?|auf|offen|geoffnet|offnen|ouv(ert|r)\\w*|abiertos|abr\\w+|apert\\w+|abert\\w+"
    "|oppna|abne|apne|otwarte|otevrene|ac[iı]k|acma|откры\\w+"
)
_BETWEEN = "( (the|your|their|his|her|are|were|now|is|les|des|los|de|gli))* "
_RECORDING = "rec|recording|acquisition|acq|storage|aufnahme|aufzeichnung|enregistrement"
_HV = (
    "h[yi]per vent\\w*|iperventil\\w*|h?[yi]perpne\\w*|over breath\\w*|deep breathing|hvt?|hpn"
    "|гипервент\\w*"
)
_HV_UNSPACED = "過呼吸|過換気|过度换气|過度換氣|过度通气|과호흡"
_AFTER = "post|after|nach|apres|dopo|pos|tras|na|после"


def _eyes(state: str) -> str:
    return f"({_EYES}){_BETWEEN}({state})|({state}){_BETWEEN}({_EYES})"


_VOCABULARY = (
    # The kind, what counts anywhere, what counts alone, and scripts without blanks.
    (
        Kind.BREAK,
        "\\w*boundary|new segment|discontinuity|dc correction|buffer overflow|lost samples",
        "edge|join|splice",
        "",
    ),
    (Kind.BAD, "^bad(?!ge|e|min)\\w*|^reject(ed)?", "", ""),
    (
        Kind.PAUSE,
        f"({_RECORDING}) (was )?(paused?|gap|interrupted)|pause ({_RECORDING})|data (loss|gap)",
        "paused?|gap",
        "",
    ),
    (
        Kind.BREAK,
        f"({_RECORDING}) (resumed?|restart(ed)?|continued|stop(ped)?)"
        f"|(resume|restart|stop) ({_RECORDING})|amplifier (dis|re)connected",
        "resumed?",
        "",
    ),
    (Kind.RECORDING_START, f"({_RECORDING}) start(s|ed)?|start (of )?({_RECORDING})", "", ""),
    (
        Kind.AFTER_HYPERVENTILATION,
        f"({_AFTER}) ({_HV})|({_HV}) (post|recovery)",
        "phvt?",
        f"({_HV_UNSPACED}) ?[後后후]",
    ),
    (Kind.HYPERVENTILATION, _HV, "гв", _HV_UNSPACED),
    (
        Kind.PHOTIC,
        "photic\\w*|(ph|f)oto stim\\w*|fotoestim\\w*|strobo?(e|scop\\w*)|flackerlicht"
        "|stimulation lumineuse|lichtflits\\w*|фотостим\\w*",
        "(ips|ps|sli|eli|photo|foto|flash(es|ing)?|flicker|фс|рфс)( stim\\w*)?"
        "|stim\\w* \\d+( \\d+)? hz",
        "光刺激|闪光|閃光|광자극",
    ),
    (
        Kind.AWAKE,
        "(sleep )?stage (w|wake|0)",
        "awake\\w*|wake(s|fulness)?( up)?|woke( up)?|wach|eveil|veille|vigilia|veglia|wakker",
        "覚醒|清醒",
    ),
    (
        Kind.SLEEP,
        "sleep stage (n |s )?([1-4]|i{1,3}|iv|r|n|n?rem)|asleep|drows(y|iness)",
        "(light |deep )?sleep(ing|s|y)?( (n )?[1-4])?|(stage )?(n [1-4]|n?rem)( sleep)?"
        "|stage ([1-4]|i{1,3}|iv|r)( sleep)?|dozing|somnol\\w+|schlaf\\w{0,3}|sommeil|sueno|sonno"
        "|sono|slaap|сон",
        "入眠|^睡眠|傾眠|思睡|^수면",
    ),
    (
        Kind.EYES_OPEN,
        f"{_eyes(_OPEN)}|({_EYES}) ({_CLOSED}) (and )?({_OPEN})",
        "r?eo|eyeo|ao|yo|ог|го",
        "開眼|開閉眼|睁眼|睜眼|睁闭眼|개안|눈 ?[뜨뜸]",
    ),
    (
        Kind.EYES_CLOSED,
        _eyes(_CLOSED),
        "ec|eyec|az|yf|blundar?|зг|гз",
        "閉眼|闭眼|폐안|눈 ?감",
    ),
    (
        Kind.BAD,
        "art[ei]fa[ck]t\\w*|artf|артефакт\\w*",
        "exclude[d]?|invalid",
        "アーチファクト|伪差|伪迹",
    ),
    (Kind.REST, "", "(task )?(rest(ing)?|baseline|ruhe|repos|reposo|riposo|фон)( task)?", "安静"),
    (
        Kind.TASK,
        "odd ball|arithmetic|n back|stroop|flanker|go no go|serial (sevens|subtraction)"
        "|motor imagery|kopfrechnen|calcul mental"
        "|^task|task(?=( \\d+)?( (start|begin|end|stop)\\w*)?$)",
        "(mental )?(math|maths|calculation|counting)|reading|aufgabe|tache|tarea",
        "暗算|心算",
    ),
    (Kind.CHECK, "impedance\\w*|calibration", "cal", ""),
)
_START = "start\\w*|begin\\w*|began|on|onset|anfang|debut|inicio|inizio|начало"
_END = (
    "end(s|ed|e)?|stop(s|p|ped)?|off(set)?|finish(ed)?|done|complete[d]?|over(?! breath)"
    "|aus|fin|fine|fim|einde|arret|конец|окончание"
)
_FILLER = (
    f"{_START}|{_END}|\\d+|hz|s|secs?|seconds?|m|mins?|minutes?|of|the|is|now|patient|pt|subject"
    "|comment|stimulus|marker|event|note|annotation|block|run|state|period|condition|segment|eeg"
)
_NOT_DONE = re.compile(
    r"\b(not (done|performed|possible|attempted|obtained|achieved|recorded|seen)|omit\w*|skip(ped)?"
    r"|refus\w+|declin\w+|unable|cannot|contraindicat\w+|defer\w*|explain\w*|free|none"
    r"|nicht (durchgefuhrt|moglich)|non (fait|realis)\w*|no realiz\w+|не провод\w+)\b"
)
# What stands just before a known word, or just after it.
_DENIED = re.compile(
    r"\b(no|not|non|never|without|kein\w*|nicht|ohne|pas|sans|sin|нет|не|без) (\w+ )?$"
)
_NOT_YET = re.compile(r"\b(pre|before|prior to|vor|avant|antes de) $")
_OVER = re.compile(rf"\b({_AFTER}) $")
_END_BEFORE = re.compile(rf"\b({_END}) ((of|the|de|d|der|la|di) )*$")
_END_AFTER = re.compile(
    rf"( (\d+|hz|s|sec|min|stim\w*|test|task|block|run|period|rest|state|check))* ({_END})\b"
    r"|.{0,4}(終了|结束|結束|종료)"
)
_CHANNEL_WORDS = {"bad", "channel", "channels", "chan", "ch", "electrode", "electrodes", "eeg"}
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_CLOCK = re.compile(r"(?<![\d:])(\d\d?):([0-5]\d)(?![\d:])")
_COUNTER = re.compile(r"(\d{1,3}(?:[.,]\d+)?)[ _]?(m|min|minutes?|s|secs?|seconds?|分|秒)(?![a-z])")


@lru_cache(maxsize=4096)
def meaning_of(text: str) -> Meaning:
    """A text in a legacy code page is tried in each: a wrong one spells nothing that we know."""
    meanings = map(_meaning, respellings(text[:_LONGEST_TEXT]))
    return next((each for each in meanings if each.kind != Kind.OTHER), Meaning(Kind.OTHER))


def words_of(text: str) -> str:
    """`EyesClosed_01` gives `eyes closed 01`."""
    bare = unicodedata.normalize("NFKD", _CAMEL.sub(" ", text[:_LONGEST_TEXT]).casefold())
    bare = "".join(c for c in bare if not unicodedata.combining(c)).replace("ø", "o")
    words = " ".join(re.findall(r"\d+|[^\W\d_]+", unicodedata.normalize("NFC", bare)))
    # Initials, as in "E.C." and "H/V", make one word.
    return re.sub(r"\b([a-z]) (?=[a-z]\b)", r"\1", words)


def _meaning(text: str) -> Meaning:
    if sites := _bad_sites(text):
        return Meaning(Kind.BAD_CHANNEL, sites=sites)
    words = words_of(text)
    if not re.search(r"[^\W\d]{2}|\bn \d|[^\0-\x7f]", words):
        return Meaning(Kind.OTHER)
    for kind, *patterns in _VOCABULARY:
        if not (found := _pattern(*patterns).search(words)):
            continue
        start, stop = found.span(found.lastgroup or 0)
        before, after = words[:start], words[stop:]
        is_activity = kind in (Kind.HYPERVENTILATION, Kind.PHOTIC, Kind.SLEEP, Kind.TASK)
        is_denied = _DENIED.search(before) or (is_activity and _NOT_YET.search(before))
        # What follows a state, as in "Eyes open, unable to close", does not undo it.
        scope = before if kind in (Kind.EYES_OPEN, Kind.SLEEP) else words
        if is_denied or (_NOT_DONE.search(scope) and not words.startswith("bad")):
            continue
        ends = _END_BEFORE.search(before) or _END_AFTER.match(after)
        counts = kind in (Kind.HYPERVENTILATION, Kind.AFTER_HYPERVENTILATION)
        return Meaning(
            kind,
            ends=bool(ends or (is_activity and _OVER.search(before))),
            elapsed_s=_elapsed_s(text.casefold()) if counts else 0.0,
            is_train=kind == Kind.PHOTIC and "hz" in words.split(),
        )
    return Meaning(Kind.OTHER)


@lru_cache
def _pattern(anywhere: str, alone: str, unspaced: str) -> re.Pattern[str]:
    filler = f"(?:{_FILLER}|rest(?:ing)?|task)"
    forms = (
        anywhere and rf"\b(?P<anywhere>{_loose(anywhere)})\b",
        alone and rf"^(?:{filler} )*(?P<alone>{_loose(alone)})(?: {filler})*$",
        unspaced and f"(?P<unspaced>{_undotted(unspaced)})",
    )
    return re.compile("|".join(filter(None, forms)))


def _loose(pattern: str) -> str:
    return re.sub(r" (?!\?)", " ?", pattern)


def _undotted(pattern: str) -> str:
    bare = unicodedata.normalize("NFKD", pattern)
    return unicodedata.normalize("NFC", "".join(c for c in bare if not unicodedata.combining(c)))


def _elapsed_s(text: str) -> float:
    if clock := _CLOCK.search(text):
        return 60.0 * int(clock[1]) + int(clock[2])
    return sum(
        float(number.replace(",", ".")) * (60 if unit[0] in "m分" else 1)
        for number, unit in _COUNTER.findall(text)
    )


def _bad_sites(text: str) -> tuple[str, ...]:
    """The sites of a text such as "Bad channel: F7"."""
    words = re.findall(r"[^\W_]+", text.casefold())
    named = [parse_label(word) for word in words if word not in _CHANNEL_WORDS]
    if "bad" not in words or not all(named):
        return ()
    return tuple(each.electrode for each in named if each)
