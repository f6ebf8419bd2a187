"""Files that used to be blamed on their electrodes, or refused without a word of what they are."""

import re
from pathlib import Path

import numpy as np
import pytest

from eegtriage.recording import FORMAT_NAMES, from_array
from eegtriage.recording.formats import FORMATS
from tests.recording.exports import (
    BRAINVISION_DATA,
    LABELS,
    RATE,
    SIGNAL,
    assert_reads_as,
    brainvision_header,
    codes,
    edf_bytes,
    read,
    refusal,
    table_text,
    waves,
)
from tests.recording.formats.test_vendors import zipped

EAR, COMMON = waves(channels=2, seed=1)
EDF = edf_bytes(scale=(-5000, 5000))
FLOATS = SIGNAL.T.astype("<f4").tobytes()
DAMAGED = {
    "line endings": [EDF.replace(b"\n", b"\r\n")],
    "line endings of 24 bits": [edf_bytes(bits=24).replace(b"\n", b"\r\n")],
    "a byte lost": [EDF[:9001] + EDF[9002:]],
    "saved as UTF-8": [EDF.decode(errors="replace").encode()],
    "BrainVision": [brainvision_header(), BRAINVISION_DATA.replace(b"\n", b"\r\n")],
    "floats": [brainvision_header(binary="IEEE_FLOAT_32"), FLOATS[:9001] + FLOATS[9002:]],
}


@pytest.mark.parametrize("parts", DAMAGED.values(), ids=DAMAGED)
def test_a_copy_in_text_mode_is_named_as_damage(tmp_path, parts):
    error = refusal(tmp_path, *parts)
    assert (error.code, "text mode" in error.message) == ("malformed_file", True)


def test_an_ear_of_zeros_is_the_reference(tmp_path):
    content = edf_bytes(
        [*(SIGNAL - EAR), 0 * EAR, -2 * EAR], [*LABELS, "M1", "M2"], scale=(-300, 700)
    )
    recording = read(tmp_path, content)
    assert_reads_as(recording)
    assert (recording.faults, recording.ears, codes(recording)) == ((), ("M2",), {"zero_reference"})
    sidecars = '{"EEGReference": "left earlobe"}', "name\tstatus\nM1\tbad\n"
    described = read(tmp_path, content, *sidecars)
    assert (described.faults, described.obstacles) == ((), ())


@pytest.mark.parametrize(("level_uv", "reference"), [(0, "Cz"), (120, None)])
def test_an_ear_that_cannot_be_the_reference_is_dead(level_uv, reference):
    signal = [*SIGNAL, 0 * EAR + level_uv, EAR]
    recording = from_array(signal, RATE, [*LABELS, "A1", "A2"], reference=reference)
    assert [(fault.kind, fault.electrode) for fault in recording.faults] == [("flat", "A1")]


def test_a_midline_site_of_zeros_is_the_reference_if_the_ears_give_it_back():
    brain = SIGNAL + 2 * COMMON
    labels = ["Fp1", "Fp2", "F7", "F8", "Fz", "A1", "A2"]
    against_fz = np.vstack([brain, EAR, -EAR]) - brain[4]
    recording = from_array(against_fz, RATE, labels, reference=None)
    assert_reads_as(recording, brain)
    assert not recording.faults
    dead = np.vstack([brain[:4] - EAR, 0 * EAR, -EAR, -EAR])
    assert from_array(dead, RATE, labels, reference=None).faults[0].electrode == "AFz"
    (obstacle,) = from_array(against_fz[:5], RATE, labels[:5], reference=None).obstacles
    assert "probably the reference" in obstacle.message


def test_of_two_columns_for_a_site_the_one_in_volts_counts(tmp_path):
    names = [f"{label} ({unit})" for unit in ("kOhm", "uV") for label in LABELS]
    assert_reads_as(read(tmp_path, table_text(np.vstack([0 * SIGNAL + 4, SIGNAL]), names=names)))


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"* MICROMED  Brain-Quick file *\0\x1a" + bytes(600), "Micromed"),
        (bytes(176) + "ExtraDataTags".encode("utf-16-le") + bytes(600), "NicoletOne"),
        (b"HeaderLen= 8110 SourceCh= 64 StatevectorLen= 11\r\n" + EDF[2000:], "BCI2000"),
        (zipped({"study/a.erd": EDF[2000:], "study/a.ent": EDF[3000:]}), "NeuroWorks"),
        (b"7z\xbc\xaf\x27\x1c" + EDF[2000:], "as a zip"),
        (EDF[2000:], ", ".join(FORMAT_NAMES)),
    ],
    ids=["Micromed", "NicoletOne", "BCI2000", "Natus", "7-Zip", "unknown"],
)
def test_a_format_that_cannot_be_read_is_named(tmp_path, content, named):
    error = refusal(tmp_path, content)
    assert (error.code, named in error.message) == ("unsupported_format", True), error.message


def test_the_manual_has_a_row_for_each_format_with_its_parts():
    manual = (Path(__file__).parents[2] / "docs/input.md").read_text()
    table = re.search(r"(?s)\| Format \|.*?\n\n", manual)[0]
    rows = {line.split(" | ")[0][2:]: line for line in table.splitlines()[2:] if line}
    assert [name.lower() for name in rows] == [name.lower() for name in FORMAT_NAMES]
    for format, row in zip(FORMATS, rows.values(), strict=True):
        endings = [role.endings[0] for role in format.roles if role.endings[0][0] == "."]
        assert all(f"`{ending}`" in row for ending in endings), format.name
        assert ("extra" in row) == bool(format.extra)
