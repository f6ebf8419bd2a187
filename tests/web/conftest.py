import pytest
from playwright.sync_api import expect

from tests.service.harness import fork_drawing, live_service
from tests.web import chromium

PATIENCE_MS = 60_000
"""The first report starts a process, on a machine that other tests share."""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Without workers: a test runs each job when it has seen the page wait for it.

    New for each file. A page shows what else is stored, such as the same EEG under another
    patient, and which files share a process varies from run to run.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("eegtriage.service.web.assessment.WAIT_S", 0)
        fork_drawing(patch)
        with live_service(tmp_path_factory.mktemp("web"), workers=0) as live:
            yield live


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with chromium.chromium() as launched:
        yield launched


@pytest.fixture
def open_page(browser, site):
    """Signed in by keyboard. No page may break its policy, throw, or ask another host."""
    faults, contexts = [], []

    def opened(**options):
        contexts.append(browser.new_context(base_url=site.url, **options))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda m: "Content Security Policy" in m.text and faults.append(m.text))
        page.on("request", lambda r: r.url.startswith(site.url) or faults.append(r.url))
        page.goto("/")
        page.get_by_label("API key").fill(site.key)
        page.keyboard.press("Enter")
        page.wait_for_selector("#upload")
        return page

    yield opened
    for context in contexts:
        context.close()
    assert faults == []
