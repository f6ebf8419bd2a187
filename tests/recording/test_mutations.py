"""Whatever is done to a file, the outcome is a sound recording or our own error."""

import gzip
import io
import zipfile

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegtriage.base.errors import InputError
from tests.recording.exports import (
    BRAINVISION_DATA,
    LABELS,
    RATE,
    SIGNAL,
    assert_reads_as,
    brainvision_header,
    edf_bytes,
    onsets,
    read,
    table_text,
)
from tests.recording.matlab import dataset, level5, version73

FORMATS = [
    "edf",
    "bdf",
    "text",
    "brainvision",
    "level5",
    "compressed",
    "hdf5",
    "fif",
    "zip",
    "gzip",
]
TOKENS = [b"-1", b"0", b"9" * 9, b"1e308", b"nan", b",", b";", b'"', b"\n", b"\0", b"\xff" * 4]
NUMBERS = st.sampled_from(["", "0", "-1", "1e-99", "1e99", "nan", "99999999", "1,5", "x", "0.5"])


def samples(folder):
    """For each format, the part to mutate and then the others."""
    info = mne.create_info(list(LABELS), RATE, "eeg")
    mne.io.RawArray(SIGNAL / 1e6, info, verbose=False).save(folder / "a_raw.fif", verbose=False)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr(zipfile.ZipInfo("a.vhdr"), brainvision_header())
        file.writestr(zipfile.ZipInfo("a.eeg"), BRAINVISION_DATA[:200])
    fdt = SIGNAL.T.astype("<f4").tobytes()
    return {
        "edf": [edf_bytes(variant="EDF+D", notes=onsets(range(8)))],
        "bdf": [edf_bytes(bits=24)],
        "text": [b"rate: 200 Hz\n" + table_text(SIGNAL[:, :250]).encode()],
        "brainvision": [brainvision_header().encode(), BRAINVISION_DATA],
        "level5": [level5(dataset(data="a.fdt"), nested=True), fdt],
        "compressed": [level5(dataset(data="a.fdt"), compressed=True), fdt],
        "hdf5": [version73(dataset(data="a.fdt")), fdt],
        "fif": [(folder / "a_raw.fif").read_bytes()],
        "zip": [archive.getvalue()],
        "gzip": [gzip.compress(edf_bytes(), mtime=0)],
    }


def mutate(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        at = int(rng.integers(min(len(content), rng.choice([300, 2000, 10**6])) + 1))
        token = TOKENS[rng.integers(len(TOKENS))] if rng.random() < 0.6 else rng.bytes(1)
        replaced = rng.choice([len(token), 0, 9, len(content)], p=[0.8, 0.07, 0.07, 0.06])
        content[at : at + replaced] = token
    return bytes(content)


def assert_sound_or_refused(folder, *parts):
    try:
        recording = read(folder, *parts)
    except InputError as error:
        assert error.message.isprintable()
        assert len(error.message) < 800
    else:
        assert recording.sites == LABELS
        assert recording.segments
        assert all(np.isfinite(segment.signal_uv).all() for segment in recording.segments)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("mutations")


@pytest.fixture(scope="module")
def originals(folder):
    return samples(folder)


@pytest.mark.usefixtures("inline")
@pytest.mark.parametrize("name", FORMATS)
def test_mutated_bytes(folder, originals, name):
    target, *others = originals[name]
    assert read(folder, target, *others).sites == LABELS
    rng = np.random.default_rng(FORMATS.index(name))
    for _ in range(60):
        assert_sound_or_refused(folder, mutate(target, rng), *others)


@given(
    st.dictionaries(
        st.sampled_from(["records", "record_s", "low", "high", "bottom", "top", "samples"]),
        NUMBERS,
        max_size=3,
    )
)
def test_any_number_in_an_edf_header(folder, fields):
    assert_sound_or_refused(folder, edf_bytes(**fields))


@given(
    st.dictionaries(
        st.sampled_from(["patient", "recording", "date", "sensor", "filters", "reserved"]),
        st.binary(max_size=16),
    )
)
def test_text_that_we_do_not_need_never_changes_the_reading(folder, fields):
    assert_reads_as(read(folder, edf_bytes(**fields)))


@given(
    separator=st.sampled_from([",", ";", "\t", " ", ", ", "|"]),
    comma=st.booleans(),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    title=st.text('abc µé,;\t"', max_size=20),
    order=st.permutations(range(5)),
)
def test_any_dialect_of_a_table_reads_the_same(
    folder, separator, comma, ending, encoding, title, order
):
    signal = SIGNAL[:, :250]
    text = table_text(
        signal[order], names=[f"{LABELS[i]} [µV]" for i in order], separator=separator
    )
    text = text.replace(".", ",") if comma and "," not in separator else text
    assert_reads_as(read(folder, f"{title}\n{text}".replace("\n", ending).encode(encoding)), signal)
