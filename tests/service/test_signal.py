"""Windows of the EEG, the overview, and the original upload."""

import io
import shutil
import zipfile

import numpy as np
import pytest

from eegtriage.recording import SITES_10_20
from eegtriage.service.access.principal import Scope
from eegtriage.service.storage import tables
from eegtriage.service.viewing import copies, preparing
from eegtriage.service.work.housekeeping import tidy
from tests.recording import exports
from tests.service.filing import edf_of, filed, read
from tests.service.harness import files_of, new_key, refusal, simulated_edf

RATE_HZ, SECONDS = 256, 40
TONES_HZ = dict(zip(SITES_10_20, (10, 1, 70, 60, *range(14, 29)), strict=True))


def tone(hz, times_s):
    return 40 * np.sin(2 * np.pi * hz * times_s)


TONES = edf_of(
    {site: tone(hz, np.arange(RATE_HZ * SECONDS) / RATE_HZ) for site, hz in TONES_HZ.items()},
    RATE_HZ,
    marks=[(12.5, 2, "Mrs <b>Smith</b> coughs")],
)


@pytest.fixture
def backend():
    return "sqlite"


@pytest.fixture(autouse=True)
def no_copies_left(idle):
    """Other tests share this service, and look for an empty scratch folder."""
    yield
    for copy in idle.service.settings.scratch_dir.iterdir():
        shutil.rmtree(copy)


def traces(live, assessment_id, **query):
    window = read(live, assessment_id, "/signal", **query).json()
    found = {each["label"]: np.array(each["samples_uv"], float) for each in window["traces"]}
    count = len(window["traces"][0]["samples_uv"])
    return window["start_s"] + np.arange(count) / window["rate_hz"], found


def test_a_window_is_the_files_signal_at_its_time_in_each_montage(idle):
    case = filed(idle, TONES, scored=False, start_s=20)
    times_s, shown = traces(idle, case, start_s=12.25)
    assert (times_s[0], len(times_s), set(shown)) == (12.25, 2000, set(SITES_10_20))
    for site, hz in TONES_HZ.items():
        np.testing.assert_allclose(shown[site], tone(hz, times_s), atol=0.5, err_msg=site)

    for montage, count in (("bipolar", 18), ("transverse", 18)):
        _, chains = traces(idle, case, start_s=12.25, montage=montage)
        assert len(chains) == count
        for label, samples in chains.items():
            a, b = label.split("-")
            np.testing.assert_allclose(samples, shown[a] - shown[b], atol=0.2)
    _, average = traces(idle, case, start_s=12.25, montage="average")
    mean = np.mean(list(shown.values()), axis=0)
    np.testing.assert_allclose(average["Cz-avg"], shown["Cz"] - mean, atol=0.2)
    assert list(traces(idle, case, montage="scored")[1]) == ["Fp1", "Fp2", "F7", "F8", "Fz"]

    # Each filter is 3 dB down at its frequency, and delays nothing.
    for query, site, gain in (
        ({"high_pass_hz": 1}, "Fp2", 0.5**0.5),
        ({"low_pass_hz": 70}, "F7", 0.5**0.5),
        ({"notch_hz": 60}, "F3", 0),
        ({"high_pass_hz": 1, "low_pass_hz": 70, "notch_hz": 60}, "Fp1", 1),
    ):
        _, filtered = traces(idle, case, start_s=12.25, **query)
        np.testing.assert_allclose(filtered[site], gain * shown[site], atol=0.5, err_msg=str(query))

    overview = read(idle, case, "/overview").json()
    assert (overview["start_s"], overview["end_s"], overview["mains_hz"]) == (0, SECONDS, 60)
    assert [(s["start_s"], s["end_s"], s["label"]) for s in overview["shades"]] == [
        (12.5, 14.5, "Mrs <b>Smith</b> coughs")
    ]
    # One of five sites holds the 10 Hz tone, whose power is half its amplitude squared.
    density = 10 ** (np.array(overview["spectrogram"]["columns_db"][80]) / 10)
    assert density[17:22].argmax() == 2
    assert density[17:22].sum() * 0.5 == pytest.approx(40**2 / 2 / 5, rel=0.15)


def test_gaps_and_the_end_are_empty_and_later_samples_keep_their_time(idle):
    signal = np.outer([1, 2, 3, 4, 5], tone(7, np.arange(30 * 200) / 200)) / 5
    signal[:, 2000:3000] = np.nan
    text = io.BytesIO()
    np.savetxt(text, signal.T, "%.2f", ",", header="Fp1,Fp2,F7,F8,AFz", comments="")
    case = filed(idle, text.getvalue(), scored=False, unit="uV", rate=200)
    times_s, shown = traces(idle, case, start_s=5, seconds=30)
    is_empty = ((times_s >= 10) & (times_s < 15)) | (times_s >= 30)
    assert (np.isnan(shown["AFz"]) == is_empty).all()
    later = (times_s > 18) & (times_s < 27)
    np.testing.assert_allclose(shown["AFz"][later], tone(7, times_s[later]), atol=0.5)
    columns = read(idle, case, "/overview").json()["spectrogram"]["columns_db"]
    assert [k for k, column in enumerate(columns) if column is None] == list(range(40, 60))
    assert list(traces(idle, case, montage="bipolar")[1]) == [
        "Fp1-F7",
        "Fp2-F8",
        "Fp1-AFz",
        "Fp2-AFz",
    ]


def test_the_overview_has_what_the_result_found(idle):
    case = filed(idle)
    result, overview = read(idle, case).json()["result"], read(idle, case, "/overview").json()
    for kind, name in (("epoch", "epochs"), ("artifact", "artifacts")):
        starts_s = [shade["start_s"] for shade in overview["shades"] if shade["kind"] == kind]
        assert starts_s == sorted(span["start_s"] for span in result["quality"][name]) != []
    assert overview["thresholds"]["structural"] == result["structural"]["threshold"]
    assert overview["blocks"][0]["functional"] is not None
    assert overview["mains_hz"] is None


def test_a_very_long_recording_is_shown_whole_at_the_lower_rate(idle, monkeypatch):
    case = filed(idle, TONES, scored=False)
    monkeypatch.setattr(preparing, "_WIDE_UP_TO_S", 20)
    preparing.prepare(idle.service, case, 0)
    times_s, shown = traces(idle, case, start_s=25)
    assert len(times_s) == 1000
    np.testing.assert_allclose(shown["Fp1"], tone(10, times_s), atol=0.5)


def test_looking_needs_the_scope_is_audited_and_names_bad_requests(idle):
    case = filed(idle, scored=False)
    name, reader = new_key(idle, Scope.READ)
    writer = new_key(idle, Scope.WRITE)[1]
    for view in ("signal?start_s=20", "overview", "recording"):
        path = f"/v1/assessments/{case}/{view}"
        assert refusal(idle.client.get(path, headers=writer)) == (403, "insufficient_scope")
        assert idle.client.get(path, headers=reader).status_code == 200
    events = idle.client.get("/v1/audit", params={"actor": f"key:{name}"}).json()["items"]
    assert [event["detail"] for event in events] == ["recording", "overview", "signal 20 to 30 s"]
    for query in ({"seconds": 61}, {"start_s": -1}, {"start_s": "nan"}, {"file": 1}, {"t": 1}):
        assert refusal(read(idle, case, "/signal", **query)) == (422, "invalid_request"), query
    wrong_unit = filed(idle, scored=False, unit="V")
    assert refusal(read(idle, wrong_unit, "/signal")) == (422, "implausible_amplitude")
    assert read(idle, wrong_unit, "/recording").content == simulated_edf()


def test_a_copy_is_made_again_when_swept_and_goes_with_its_recording(idle, monkeypatch):
    def made():
        return list(idle.service.settings.scratch_dir.glob("*view*"))

    first, second = filed(idle, scored=False), filed(idle, scored=False)
    page = read(idle, first, "/signal").json()
    monkeypatch.setattr(copies, "MAX_BYTES", 1)
    tidy(idle.service)
    assert made() == []
    monkeypatch.undo()
    assert read(idle, first, "/signal").json() == read(idle, second, "/signal").json() == page
    idle.client.delete(f"/v1/assessments/{first}")
    assert len(made()) == 1
    assert refusal(read(idle, first, "/signal")) == (404, "not_found")

    for shard in idle.service.settings.data_dir.glob("recordings/*"):
        shutil.rmtree(shard)
    assert refusal(read(idle, second, "/recording")) == (404, "recording_missing")
    # As when another machine deletes it.
    with idle.service.database.write() as connection:
        connection.execute(tables.assessments.delete())
        connection.execute(tables.recordings.delete())
    tidy(idle.service)
    assert files_of(idle.service) == []


def test_the_original_is_its_bytes_or_a_zip_of_its_parts(idle):
    single = read(idle, case := filed(idle, scored=False), "/recording")
    assert single.content == simulated_edf()
    assert single.headers["content-disposition"] == f'attachment; filename="eegtriage-{case}.edf"'
    header = exports.brainvision_header().encode()
    samples = exports.BRAINVISION_DATA
    packed = read(idle, filed(idle, [samples, header], scored=False), "/recording").content
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert members == {"recording.eeg": samples, "recording.vhdr": header}
    filed(idle, packed, scored=False)
