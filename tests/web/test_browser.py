"""The pages as a clinician uses them, in headless Chromium."""

from io import BytesIO

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from eegtriage.report import render_html
from eegtriage.service.work.job import run_job
from tests.report.cases import result_alone
from tests.service.harness import simulated_edf
from tests.web import chromium

pytestmark = pytest.mark.skipif(not chromium.PATH, reason="no browser: put chromium on PATH")

MARKUP = '<img src=x onerror="alert(1)">&amp;</bdi>'
CYRILLIC = "Иванова Ж. №7"


def send(page, content, patient_id, age="22"):
    files = [{"name": "eeg.edf", "mimeType": "application/octet-stream", "buffer": content}]
    page.get_by_label("Recording Drop").set_input_files(files)
    page.get_by_label("Age in years").fill(age)
    page.get_by_label("Patient id optional").fill(patient_id)
    page.keyboard.press("Enter")


def watch(page, site):
    """See the page wait, score its assessment, and see the report arrive by itself."""
    expect(page.get_by_role("heading", name="Waiting to be scored")).to_be_visible()
    run_job(site.service, page.url.rpartition("/")[2])
    page.wait_for_selector("#finding")


def pdf_text(page):
    address = page.get_by_role("link", name="Open as PDF").get_attribute("href")
    return PdfReader(BytesIO(page.request.get(address).body())).pages[0].extract_text()


def test_a_completed_report_its_pdf_the_work_list_and_signing_out(open_page, site):
    page = open_page(viewport={"width": 768, "height": 1024})
    send(page, simulated_edf(category=3), CYRILLIC)
    watch(page, site)

    expect(page.locator("#finding")).to_contain_text("structural injury pattern", ignore_case=True)
    expect(page.locator(".banner")).to_contain_text("Not for patient care")
    expect(page.locator(".identity bdi")).to_have_text(CYRILLIC)
    assert CYRILLIC in pdf_text(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= 768
    page.emulate_media(media="print")
    expect(page.get_by_role("navigation")).to_be_hidden()
    expect(page.locator(".banner")).to_be_visible()
    sheets = [each.extract_text() for each in PdfReader(BytesIO(page.pdf())).pages]
    assert len(sheets) > 1
    assert all("Иванова" in sheet and "patient care" in sheet for sheet in sheets)
    page.emulate_media(media="screen")

    report = page.url
    page.get_by_role("link", name="This patient's results").click()
    expect(page.locator(".work tbody tr")).to_have_count(1)
    expect(page.locator(".work tbody tr")).to_contain_text(
        "structural injury pattern", ignore_case=True
    )
    page.get_by_role("button", name="Sign out").click()
    page.wait_for_selector("#sign-in")
    page.goto(report)
    expect(page.get_by_role("alert")).to_contain_text("signed out")


def test_an_inconclusive_report_without_javascript(open_page, site):
    page = open_page(java_script_enabled=False)
    send(page, simulated_edf(seconds=30), MARKUP)
    watch(page, site)

    expect(page.locator("#finding")).to_have_text("Inconclusive")
    expect(page.locator(".action").first).to_contain_text("What to fix")
    expect(page.locator(".action").first).to_contain_text("Record for at least")
    expect(page.locator(".identity bdi")).to_have_text(MARKUP)
    assert MARKUP in pdf_text(page)

    page.goto("/")
    page.get_by_role("searchbox").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(page.locator("#work-title bdi")).to_have_text(MARKUP)
    expect(page.locator(".work bdi")).to_have_text(MARKUP)
    assert page.locator("img").count() == 0


def test_a_refusal_names_its_cause_and_keeps_the_form(open_page):
    page = open_page()
    send(page, b"%PDF-1.7 a discharge letter\0", "A-1")
    expect(page.get_by_role("alert")).to_contain_text("Not accepted")
    expect(page.get_by_role("alert")).to_be_focused()

    send(page, simulated_edf(), "A-1", age="")
    expect(page.get_by_role("alert")).to_contain_text("age")
    page.get_by_label("Age in years").fill("22")
    page.get_by_role("button", name="Upload and score").click()
    expect(page.locator(".identity bdi")).to_have_text("A-1")


def test_parts_dropped_anywhere_on_the_page_are_taken_together(open_page):
    page = open_page()
    dropped = page.evaluate_handle(
        """() => {
            const data = new DataTransfer();
            for (const name of ["a.vhdr", "a.eeg"]) data.items.add(new File(["x"], name));
            return data;
        }"""
    )
    page.dispatch_event("h1", "drop", {"dataTransfer": dropped})
    expect(page.locator("#chosen")).to_have_text("a.vhdr, a.eeg")
    expect(page.get_by_label("Age in years")).to_be_focused()


def test_a_saved_report_is_styled_under_its_own_policy(browser, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(render_html(result_alone()), "utf-8")
    with browser.new_page() as page:
        page.goto(path.as_uri())
        expect(page.locator(".finding")).to_have_css("border-left-width", "8px")
