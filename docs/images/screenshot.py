"""Remake report.png and viewer.png from simulated EEG: `python -m docs.images.screenshot`."""

from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import Page

from benchmarks.injection import spike_wave
from eegtriage.recording import FRONTAL_SITES
from eegtriage.training.simulation import RATE_HZ
from tests.report.cases import with_events
from tests.service.filing import edf_of, filed, read
from tests.service.harness import Live, live_service, simulated_edf
from tests.web.chromium import chromium

CASE = {"age": 22, "patient_id": "Simulated", "recorded_at": "2026-01-31T08:00Z"}


def report(page: Page, live: Live) -> None:
    case = filed(live, simulated_edf(seconds=180, category=2), **CASE)
    page.set_viewport_size({"width": 896, "height": 2400})
    page.set_content(read(live, case, "/report").text)
    save(page, "report.png", page.locator("figure").nth(1).bounding_box())


def viewer(page: Page, live: Live) -> None:
    signal_uv = with_events(spike_wave, (41, 80), seconds=180)
    case = filed(live, edf_of(dict(zip(FRONTAL_SITES, signal_uv, strict=True)), RATE_HZ), **CASE)
    page.set_viewport_size({"width": 1100, "height": 900})
    page.goto(f"{live.url}/assessments/{case}")
    page.get_by_label("API key").fill(live.key)
    page.keyboard.press("Enter")
    page.locator(".facts a[href*='#t=']").first.click()
    page.locator("#here").get_by_text("Possible").first.wait_for()
    page.wait_for_load_state("networkidle")
    save(page, "viewer.png", page.locator("#settings").bounding_box())


def save(page: Page, name: str, last: dict[str, float]) -> None:
    """From the top of the page to the bottom of the box `last`."""
    size = {"width": page.viewport_size["width"], "height": last["y"] + last["height"] + 10}
    shot = page.screenshot(full_page=True, clip={"x": 0, "y": 0, **size})
    image = Image.open(BytesIO(shot)).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    image.save(Path(__file__).with_name(name), optimize=True)


def main() -> None:
    with (
        TemporaryDirectory() as folder,
        live_service(Path(folder), workers=0) as live,
        chromium() as browser,
    ):
        for picture in (report, viewer):
            picture(browser.new_page(), live)


if __name__ == "__main__":
    main()
