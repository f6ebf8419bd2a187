"""Following a case in headless Chromium: the viewer, the work list and the forms."""

import io
import re
import zipfile
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from benchmarks.injection import spike_wave
from eegtriage.recording import FRONTAL_SITES
from eegtriage.service.storage import tables
from eegtriage.training.simulation import RATE_HZ
from tests.report.cases import with_events
from tests.service.filing import act, edf_of, filed, read
from tests.service.harness import count, simulated_edf
from tests.web import chromium
from tests.web.test_browser import MARKUP, send, watch

pytestmark = pytest.mark.skipif(not chromium.PATH, reason="no browser: put chromium on PATH")

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}


@pytest.fixture(scope="module")
def bursts(site):
    signal_uv = with_events(spike_wave, (41, 80), seconds=100)
    content = edf_of(
        dict(zip(FRONTAL_SITES, signal_uv, strict=True)), RATE_HZ, marks=[(42, 0, MARKUP)]
    )
    return filed(site, content, patient_id="W" * 60, gcs=5)


def is_at(page, start, end):
    expect(page.locator("#place")).to_have_text(f"{start} to {end} of 1:40")


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def test_from_a_finding_to_its_place_and_on_by_keyboard(open_page, site, bursts):
    page = open_page()
    page.goto(f"/assessments/{bursts}")
    page.locator(".facts a[href*='#t=4']").first.click()
    expect(page.locator("#place")).to_have_text(re.compile("^0:3[89] to"))
    expect(page.locator("#here")).to_contain_text("Possible")
    expect(page.locator("#here")).to_contain_text(MARKUP)
    expect(page.locator("#scale")).to_contain_text("Negative is up")

    page.keyboard.press("n")
    expect(page.locator("#place")).to_have_text(re.compile("^1:1[78] to"))
    for key, start, end in (
        *(("Home", "0:00", "0:10"), ("ArrowRight", "0:10", "0:20")),
        *(("Shift+ArrowLeft", "0:09", "0:19"), ("End", "1:30", "1:40")),
    ):
        page.keyboard.press(key)
        is_at(page, start, end)
    with page.expect_response("**/signal?*montage=bipolar*"):
        page.keyboard.press("m")
    strip = page.locator("#strip .u-over").first
    strip.click(position={"x": 0.555 * strip.bounding_box()["width"], "y": 5})
    is_at(page, "0:50", "1:00")

    page.route("**/signal?*", lambda route: route.abort())
    page.keyboard.press("ArrowRight")
    expect(page.get_by_role("alert")).to_contain_text("cannot be reached")
    is_at(page, "0:50", "1:00")


def test_negative_is_drawn_up_at_the_stated_scale(open_page, site):
    times_s = np.arange(20 * RATE_HZ) / RATE_HZ
    hum = 2 * np.sin(2 * np.pi * 10 * times_s)
    signals = dict.fromkeys(FRONTAL_SITES, hum)
    signals["F7"] = hum - 100 * np.exp(-0.5 * ((times_s - 5.5) / 0.02) ** 2)
    page = open_page(viewport={"width": 1200, "height": 900})
    page.goto(f"/assessments/{filed(site, edf_of(signals, RATE_HZ), scored=False)}/eeg")
    expect(page.locator("#scale")).to_contain_text("7 µV/mm")
    page.keyboard.press("ArrowDown")
    page.get_by_label("Low cut").select_option("")
    expect(page.locator("#scale")).to_contain_text("10 µV/mm · 0.3 to 70 Hz")

    shot = Image.open(io.BytesIO(page.locator("#traces .u-over").screenshot())).convert("L")
    inked = np.asarray(shot)[2:-2, round(0.1 * shot.width) : round(0.8 * shot.width)] < 200
    baselines = np.flatnonzero(inked.mean(axis=1) > 0.1)
    peak = max(np.flatnonzero(inked.any(axis=1)), key=lambda row: np.abs(baselines - row).min())
    below = baselines[baselines > peak][:2].mean()
    assert below - peak == pytest.approx(100 / 10 * 96 / 25.4, abs=2.5)


def test_each_page_fits_a_phone_and_a_swipe_turns_the_page(open_page, bursts):
    page = open_page(**PHONE)
    for path in ("/", "/outcomes", f"/assessments/{bursts}", f"/assessments/{bursts}/eeg"):
        page.goto(path)
        page.evaluate("document.querySelectorAll('details').forEach((each) => (each.open = true))")
        assert fits(page), path
    is_at(page, "0:00", "0:10")
    assert fits(page)
    page.get_by_role("button", name="Next page").tap()
    is_at(page, "0:10", "0:20")
    page.locator("#traces").scroll_into_view_if_needed()
    y = page.locator("#traces").bounding_box()["y"] + 150
    touch = page.context.new_cdp_session(page)
    for kind, xs in (("Start", [300]), ("Move", [200]), ("Move", [100]), ("End", [])):
        points = [{"x": x, "y": y} for x in xs]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    is_at(page, "0:20", "0:30")


def test_the_work_list_updates_by_itself_and_says_when_it_cannot(open_page, site):
    page = open_page()
    page.clock.install()
    page.reload()
    page.get_by_label("Patient id optional").fill("half typed")
    audited = count(site.service, tables.audit_events)
    with page.expect_response("**/work?*") as unchanged:
        page.clock.fast_forward(10_000)
    assert (unchanged.value.status, count(site.service, tables.audit_events)) == (204, audited)

    def after_a_look(minutes=1):
        page.wait_for_load_state("networkidle")
        page.clock.fast_forward(minutes * 60_000)

    case = filed(site, simulated_edf(category=3), patient_id="Newcomer")
    row = page.locator(".work tr", has_text="Newcomer")
    after_a_look()
    expect(row).to_contain_text("Waiting 0 min")
    after_a_look(62)
    expect(row).to_contain_text("Waiting 1 h 2 min")
    act(site, case, "acknowledgement")
    after_a_look()
    expect(row).to_have_count(0)
    expect(page.get_by_label("Patient id optional")).to_have_value("half typed")
    page.context.clear_cookies()
    after_a_look()
    expect(page.locator("#stale")).to_contain_text("signed out")


def test_from_upload_to_outcome_correction_and_export(open_page, site):
    page = open_page(timezone_id="Europe/Berlin")
    page.get_by_text("Time and clinical context").click()
    page.get_by_label("Recording began").fill("2024-07-03T08:15")
    page.get_by_label("Anticoagulants").select_option("yes")
    send(page, simulated_edf(7), "Wrong-1")
    watch(page, site)
    first = urlsplit(page.url).path.rpartition("/")[2]
    expect(page.locator(".identity")).to_contain_text("2024-07-03 08:15 UTC+02:00")

    page.get_by_label("Note optional").fill(f"{MARKUP}\nsecond line")
    page.get_by_role("button", name="Acknowledge").press("Enter")
    expect(page.locator("#case")).to_contain_text("Acknowledged by key:environment")
    expect(page.locator(".remark p")).to_have_text(f"{MARKUP}\nsecond line")

    page.get_by_text("Correct the patient").press("Enter")
    page.get_by_label("Patient id", exact=True).fill("Right-1")
    page.get_by_label("What was wrong").fill("Wrong wristband")
    page.get_by_role("button", name="File again").click()
    watch(page, site)
    second = read(site, read(site, first).json()["refiled_as"]).json()
    assert (second["patient_id"], second["age"]) == ("Right-1", 22)
    assert (second["recorded_at"], second["context"]["anticoagulants"]) == (
        "2024-07-03T08:15:00+02:00",
        True,
    )

    page.get_by_text("Record the outcome").click()
    page.get_by_label("3: Structural").check()
    page.get_by_role("button", name="Save the outcome").click()
    expect(page.locator("#case")).to_contain_text("Outcome 3:")
    page.get_by_role("link", name="an assessment that was withdrawn").click()
    expect(page.locator(".withdrawn")).to_contain_text("Wrong wristband")

    page.get_by_role("link", name="Outcomes").click()
    expect(page.locator(".facts").first).to_contain_text("Too few to tell")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download cohort.zip").click()
    with zipfile.ZipFile(download.value.path()) as archive:
        assert len(archive.read("manifest.csv").splitlines()) == 2
