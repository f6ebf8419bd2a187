from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegtriage.base.errors import InputError
from eegtriage.recording import ReadOptions
from eegtriage.training.cohorts.manifest import COLUMNS, read_manifest
from tests.recording import vendors

CLEAN = "file,subject,age,category\nrest/a.edf,Zoë,21.5,1\nrest/b.edf,P2,40,3\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manifest")
    (folder / "rest").mkdir()
    for name in ("rest/a.edf", "rest/b.edf"):
        (folder / name).touch()
    return folder


def read(folder, content, defaults=None, **options):
    path = folder / "cohort.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_manifest(path, defaults or ReadOptions(), **options)


def one_row(**cells):
    cells = {"file": "rest/a.edf", "subject": "P1", "age": "30", "category": "1"} | cells
    return "\t".join(cells) + "\n" + "\t".join(cells.values()) + "\n"


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace("21.5", "21,5"),
    "header in capitals": CLEAN.replace("file,subject,age", "File, SUBJECT ,Age (years)"),
    "title and empty rows": "Study 4, spring\n,,,\n" + CLEAN.replace("1\n", "1\n\n,,,\n"),
    "comment and repeated header": CLEAN.replace("1\n", "1\n# later\nfile,subject,age,category\n"),
    "Windows paths": CLEAN.replace("/", "\\"),
    "categories as floats": CLEAN.replace(",1\n", ",1.0\n"),
    "decomposed accents": CLEAN.replace("ë", "e\u0308"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_manifest_reads_the_same_however_it_was_saved(folder, content):
    entries = read(folder, content).entries
    assert [(e.file, e.subject, e.age, e.category) for e in entries] == [
        (folder / "rest/a.edf", "Zoë", 21.5, 1),
        (folder / "rest/b.edf", "P2", 40, 3),
    ]


def test_optional_columns_overrule_the_settings(folder):
    content = one_row(
        start_s="10", End="70,5", unit="mV", rate="250", channel_map="Ch 1=Fp1; #2=Fp2",
        reference="", site="Ward 3", posture="Sitting", norming="no", notes="x",
    )  # fmt: skip
    listing = read(folder, content, ReadOptions(unit="uV", reference="Cz"))
    (entry,) = listing.entries
    assert (entry.site, entry.posture, entry.norming) == ("ward_3", "sitting", False)
    assert entry.read == ReadOptions(
        unit="mV", rate_hz=250, reference="Cz", start_s=10, end_s=70.5,
        channel_map={"Ch 1": "Fp1", "#2": "Fp2"},
    )  # fmt: skip
    assert "not used: 'notes'." in listing.notices[0].message


@pytest.mark.parametrize("birth", ["2000-03-14", "2000/3/14 00:00", "14.3.2000", "3/14/2000"])
def test_dates_give_the_age(folder, birth):
    content = one_row(age="", birth_date=birth, recording_date="2020-09-14")
    assert read(folder, content).entries[0].age == pytest.approx(20.5, abs=0.01)


@pytest.mark.parametrize(("mark", "expected"), [("x", [True, False]), ("no", [False, None])])
def test_a_blank_norming_cell_means_the_opposite_of_the_filled_ones(folder, mark, expected):
    content = f"file,subject,age,category,norming\nrest/a.edf,a,9,1,{mark}\nrest/b.edf,b,9,1,\n"
    assert [entry.norming for entry in read(folder, content).entries] == expected


def test_healthy_recordings_need_no_category_column(folder):
    content = "file,subject,age\nrest/a.edf,a,9\n"
    assert read(folder, content, healthy=True).entries[0].category == 1
    with pytest.raises(InputError, match="no column 'category'"):
        read(folder, content)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"file": "gone.edf"}, "'gone.edf' is missing"),
        ({"file": "rest"}, "'rest' is missing"),
        ({"subject": ""}, "subject is blank"),
        ({"category": "0"}, "unknown category '0'"),
        ({"category": "mild\x1b[2J"}, r"unknown category 'mild\?\[2J'"),
        ({"age": "thirty"}, "age must be a number, not 'thirty'"),
        ({"age": "1987"}, "at most 120 years"),
        ({"age": "", "birth_date": "2000-01-01"}, "needs a recording_date"),
        ({"birth_date": "01/02/2000"}, "day first or month first"),
        ({"birth_date": "2000-02-30"}, "is not a date"),
        ({"birth_date": "2000-01-01", "recording_date": "2020-01-01"}, "the dates give 20.0"),
        ({"norming": "maybe"}, "yes or no"),
        ({"norming": "yes", "category": "2"}, "only category 1"),
        ({"start_s": "60", "end_s": "30"}, "must come after the start"),
        ({"start_s": "-1"}, "start_s"),
        ({"unit": "furlongs"}, "furlongs"),
        ({"channel_map": "Fp1"}, "channel map must"),
    ],
)
def test_a_bad_cell_is_refused_by_its_row(folder, cells, cause):
    with pytest.raises(InputError, match=f"^At row 4: .*{cause}"):
        read(folder, "Title\n\n" + one_row(**cells))


def test_all_bad_rows_are_reported_together(folder):
    with pytest.raises(InputError) as refusal:
        read(folder, CLEAN + "gone.edf,P3,30,1\n" * 13)
    lines = refusal.value.message.splitlines()
    assert (len(lines), lines[0][:9], lines[-1]) == (11, "At row 4:", "And 3 more.")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("file,subject,age,category\n", "lists no recordings"),
        (b"PK\x03\x04...", "Save it as CSV"),
        (CLEAN.replace("age", "Subject"), "two columns for 'subject'"),
        (CLEAN.replace("21.5", "21,2"), "Row 2 .* more cells than the header"),
    ],
)
def test_a_bad_table_is_refused_by_its_cause(folder, content, cause):
    with pytest.raises(InputError, match=cause):
        read(folder, content)


@given(column=st.sampled_from(COLUMNS), text=st.text() | st.floats().map(str))
def test_any_cell_is_read_or_refused_in_printable_words(folder, column, text):
    try:
        entries = read(folder, one_row(**{column: text})).entries
    except InputError as error:
        assert error.message.replace("\n", "").isprintable()
    else:
        assert entries[0].category in (1, 2, 3)


@pytest.mark.parametrize(
    ("cells", "sex"),
    [({"Sex": "F"}, "female"), ({"gender": "Male"}, "male"), ({"sex": "2"}, "2"), ({}, None)],
)
def test_sex_and_site_are_optional_columns(folder, cells, sex):
    listing = read(folder, one_row(site="North Wing", **cells))
    assert [(entry.sex, entry.site) for entry in listing.entries] == [(sex, "north_wing")]
    assert not listing.notices


NAMES = {
    "cp1251": ("Иванов", "Петрова А."),
    "gbk": ("张伟", "王芳"),
    "cp932": ("山田太郎", "さとう"),
    "cp949": ("김민수", "이서연"),
    "cp1252": ("Zoë Müller", "Größe"),
}


def people(first, second):
    return f"file,subject,age,category\nrest/a.edf,{first},21,1\nrest/b.edf,{second},40,3\n"


@pytest.mark.parametrize("encoding", NAMES)
def test_a_legacy_code_page_is_read_right_and_named_as_a_guess(folder, encoding):
    listing = read(folder, people(*NAMES[encoding]).encode(encoding))
    assert tuple(entry.subject for entry in listing.entries) == NAMES[encoding]
    (notice,) = listing.notices
    assert (notice.code, NAMES[encoding][0] in notice.message) == ("encoding_guessed", False)


def test_one_stray_byte_does_not_garble_utf8(folder):
    listing = read(folder, people("Иванов", "Zo?").encode().replace(b"?", b"\xeb"))
    assert [entry.subject for entry in listing.entries] == ["Иванов", "Zoë"]
    assert listing.notices[0].code == "encoding_guessed"


def test_the_files_that_exist_settle_the_code_page(folder):
    (folder / "rest/Łukasz.edf").touch()
    content = people("Paweł", "P2").replace("a.edf", "Łukasz.edf").encode("cp1250")
    assert read(folder, content).entries[0].subject == "Paweł"


def test_a_workbook_is_a_manifest(folder):
    rows = [["File", "Subject", "Category", "Birth date", "Recording date", "Ignore states"]]
    rows += [["rest/a.edf", 7, 3, date(1990, 3, 5), date(2024, 3, 5), True]]
    (entry,) = read(folder, vendors.xlsx(rows)["a.xlsx"]).entries
    assert (entry.subject, entry.category, entry.read.ignore_states) == ("7", 3, True)
    assert entry.age == pytest.approx(34, abs=0.01)
