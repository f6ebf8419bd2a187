"""A vendor's recording of several files, and the options for its marks, on the web page."""

import pytest
from playwright.sync_api import expect

from tests.recording import vendors
from tests.web import chromium
from tests.web.test_browser import watch

pytestmark = pytest.mark.skipif(not chromium.PATH, reason="no browser: put chromium on PATH")


def test_the_parts_of_a_recording_and_its_mark_of_rest(open_page, site):
    page = open_page()
    parts = vendors.nihon_kohden([(3, b"<b>Ruhe 1</b>")])
    page.get_by_label("Recording Drop").set_input_files(
        [{"name": name, "mimeType": "", "buffer": content} for name, content in parts.items()]
    )
    expect(page.locator("#upload")).to_contain_text("Nihon Kohden")
    page.get_by_label("Age in years").fill("34")
    page.get_by_text("More options").click()
    page.get_by_label("Mark of rest").fill("<b>Ruhe 1</b>")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    watch(page, site)
    expect(page.locator("main")).to_contain_text("Epochs come only from 3 to 8 s")
