"""The OpenAPI viewer in headless Chromium."""

import pytest

from tests.service.harness import simulated_edf
from tests.web.chromium import PATH

pytestmark = pytest.mark.skipif(PATH is None, reason="no Chromium on PATH")


def test_the_viewer_uploads_a_recording_and_asks_only_the_service(site, browser):
    with browser.new_page() as page:
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(f"{site.url}/docs")
        page.click("button.authorize")
        page.fill(".modal-ux input", site.key)
        page.click(".modal-ux button.authorize")
        page.click(".btn-done")
        page.click("#operations-assessments-create_assessment .opblock-summary-control")
        page.click(".try-out__btn")
        page.click(".json-schema-form-item-add")
        file = {"name": "rest.edf", "mimeType": "", "buffer": simulated_edf()}
        page.set_input_files("input[type=file]", file)
        page.fill("[data-property-name=age] input[type=text]", "34")
        with page.expect_response("**/v1/assessments*") as sent:
            page.click("button.execute")
        accepted = sent.value.json()
    assert (accepted["status"], accepted["age"], accepted["patient_id"]) == ("queued", 34, None)
    assert all(url.startswith(site.url) for url in asked)
