"""Formats that are recognised only to be named, with the way to an export that can be read."""

import re
from dataclasses import dataclass

from eegtriage.recording.formats.format import Part

_AS_EDF = "Export it from {} as EDF+, with a referential montage and without display filters."
_AS_TABLE = "Save the samples as CSV, a channel in each column, or pass them to from_array."
_AS_ZIP = "Pack the recording as a zip."


@dataclass(frozen=True)
class Foreign:
    name: str
    advice: str
    signature: bytes = b""
    """A regular expression that is sought in the file's first bytes."""
    endings: tuple[str, ...] = ()
    """For those without a known signature. An upload's parts have no names, but a zip's do."""

    @property
    def refusal(self) -> str:
        return f"The file is {self.name}, which cannot be read. {self.advice}"


def export_from(program: str) -> str:
    return _AS_EDF.format(program)


def _system(name: str, program: str, signature: bytes = b"", *endings: str) -> Foreign:
    return Foreign(f"a recording in the format of {name}", export_from(program), signature, endings)


def _wide(text: str) -> bytes:
    return re.escape(text.encode("utf-16-le"))


FOREIGN = (
    _system("Micromed (.trc)", "SystemPlus or Brain Quick", rb"\A\* MICROMED", ".trc"),
    _system(
        "Natus or XLTEK",
        "NeuroWorks",
        rb'(?s)\A.{352,400}\(\.\(\."',
        *(".erd", ".ent", ".etc", ".snc", ".stc", ".vtc"),
    ),
    _system(
        "NicoletOne or Nervus (.e)",
        "the NicoletOne reader",
        _wide("ExtraDataTags") + b"|" + _wide("SegmentStream"),
        ".e",
    ),
    _system("Cadwell", "Arc or Easy", b"", ".ezdata", ".ezdataindex", ".eas", ".ez3", ".arc"),
    _system("Compumedics ProFusion", "ProFusion EEG", b"", ".sdy", ".rda"),
    _system("Nihon Kohden, in a newer layout", "Neuro Workbench", rb"\ABFA NKC"),
    _system(
        "EGI simple binary (.raw)", "Net Station", rb"\A\0\0\0[\2-\7]\x07[\xc0-\xff]\0[\1-\x0c]"
    ),
    _system("BCI2000", "BCI2000Export", rb"\A(BCI2000V=|HeaderLen=)"),
    _system("Blackrock", "its own software", rb"\A(NEURAL(CD|SG|EV)|BRSMPGRP|BREVENTS)"),
    _system("Neuralynx", "its own software", rb"\A#+ Neuralynx"),
    _system("Spike2", "Spike2", rb"\A..\(C\) CED", ".smr", ".smrx"),
    _system("Biopac", "AcqKnowledge", b"", ".acq"),
    _system("TMSi (Poly5)", "Polybench", rb"\APOLY SAMPLE FILE"),
    _system("MEF", "its own software", b"", ".mef", ".tdat", ".tmet"),
    Foreign("HDF5, such as NWB or a g.tec recording", export_from("its program"), rb"\A\x89HDF"),
    Foreign("an SQLite database, as Cadwell Arc writes", export_from("its program"), rb"\ASQLite "),
    Foreign("a NumPy array", _AS_TABLE, rb"\A\x93NUMPY"),
    Foreign("a Parquet table", _AS_TABLE, rb"\APAR1"),
    Foreign("a 7-Zip archive", _AS_ZIP, rb"\A7z\xbc\xaf"),
    Foreign("a RAR archive", _AS_ZIP, rb"\ARar!\x1a"),
    Foreign("a tar archive", _AS_ZIP, rb"(?s)\A.{257}ustar"),
    Foreign("an xz, bzip2 or Zstandard archive", _AS_ZIP, rb"\A(\xfd7zXZ|BZh\d1AY&|\(\xb5/\xfd)"),
    Foreign(
        "a document or a picture",
        "Send the EEG system's own recording, or its export as EDF+.",
        rb"(?s)\A(%PDF-|\x89PNG\r\n|\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif)|\xd0\xcf\x11\xe0|PK\x03\x04)",
    ),
)


def by_content(part: Part) -> Foreign | None:
    return next((f for f in FOREIGN if f.signature and re.search(f.signature, part.head)), None)


def by_name(part: Part) -> Foreign | None:
    return next((f for f in FOREIGN if f.endings and part.name.lower().endswith(f.endings)), None)
