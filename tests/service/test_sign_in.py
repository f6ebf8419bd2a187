"""A browser, nginx with TLS under /eeg/, and node-oidc-provider, all on loopback."""

import json
import shutil
import subprocess
from contextlib import ExitStack, closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from eegtriage.service.access import code_flow, oauth
from eegtriage.service.delivery.fhir import FhirServer
from eegtriage.service.settings import Settings
from eegtriage.service.storage.site_tables import person_sessions
from eegtriage.service.storage.tables import now
from eegtriage.service.work.job import run_job
from tests.service.harness import bearer, live_service, refusal, simulated_edf, upload
from tests.service.nginx import free_port, needs_nginx, nginx
from tests.service.receivers import FhirReceiver
from tests.web import chromium

PROVIDER = Path(__file__).parent / "provider"
SECRET = "a+secret/with:odd%characters"
PEOPLE = {
    "u-1": {"name": "Test <b>Nurse</b>", "realm_access": {"roles": ["ED staff"]}},
    "u-2": {"name": "Test Visitor", "realm_access": {"roles": ["visitor"]}},
}
pytestmark = [
    needs_nginx,
    pytest.mark.skipif(chromium.PATH is None, reason="no Chromium on PATH"),
    pytest.mark.skipif(
        not (shutil.which("node") and (PROVIDER / "node_modules").is_dir()),
        reason="no provider: npm install --no-package-lock --prefix tests/service/provider",
    ),
]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    port = free_port()
    url = f"https://127.0.0.1:{port}/eeg"
    given = {
        "redirect": f"{url}/sign-in/callback",
        "secret": SECRET,
        "api": "page",
        "people": PEOPLE,
    }
    command = ["node", PROVIDER / "provider.mjs", json.dumps(given)]
    with ExitStack() as stack:
        node = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        stack.callback(node.kill)
        issuer = next(line.split()[1] for line in node.stdout if line.startswith("issuer "))
        settings = {
            "public_url": url,
            "oidc_issuer": issuer,
            # The worst case: an ID token then has the API's audience.
            "oidc_audience": "page",
            "oidc_client_id": "page",
            "oidc_client_secret": SECRET,
            "oidc_roles_claim": "realm_access.roles",
            "oidc_role_map": {"ED staff": "assessments:read assessments:write"},
        }
        live = stack.enter_context(live_service(tmp_path_factory.mktemp("site"), 0, **settings))
        stack.enter_context(nginx(tmp_path_factory.mktemp("nginx"), port, live.url))
        browser = stack.enter_context(chromium.chromium())
        yield SimpleNamespace(url=url, issuer=issuer, live=live, browser=browser)


@pytest.fixture
def page(site):
    with closing(site.browser.new_context(ignore_https_errors=True)) as context:
        yield context.new_page()


def sign_in(page, login):
    page.get_by_role("link", name="Sign in with your hospital account").click()
    page.get_by_label("Login").fill(login)
    page.get_by_role("button", name="Go on").click()


def test_a_person_signs_in_works_under_the_sub_path_and_is_named_in_the_audit(site, page):
    live, failed = site.live, []
    id = upload(live.client).json()["id"]
    run_job(live.service, id)
    page.goto(f"{site.url}/assessments/{id}")
    page.on(
        "response", lambda r: r.status >= 400 and "favicon" not in r.url and failed.append(r.url)
    )
    sign_in(page, "u-1")
    expect(page).to_have_url(f"{site.url}/assessments/{id}", timeout=120_000)
    expect(page.get_by_role("navigation", name="Main")).to_contain_text(PEOPLE["u-1"]["name"])
    links = page.eval_on_selector_all("[href], [action]", "all => all.map(e => e.href || e.action)")
    assert [link for link in links if not link.startswith((f"{site.url}/", "data:"))] == []

    page.goto(f"{site.url}/")
    file = {"name": "eeg.edf", "mimeType": "application/edf", "buffer": simulated_edf(seconds=10)}
    page.locator("input[name=file]").set_input_files(file)
    page.locator("input[name=age]").fill("30")
    with page.expect_response(lambda reply: reply.request.method == "POST"):
        page.locator("#upload button").first.click()
    run_job(live.service, live.client.get("/v1/assessments?status=queued").json()["items"][0]["id"])
    page.wait_for_url(f"{site.url}/assessments/*", timeout=120_000)
    page.get_by_role("button", name="Sign out").click()
    expect(page).to_have_url(f"{site.url}/")
    assert failed == []

    events = live.client.get("/v1/audit?actor=oidc:u-1").json()["items"][::-1]
    assert (events[0]["action"], events[0]["detail"]) == ("sign_in", PEOPLE["u-1"]["name"])
    assert {"read", "submit", "sign_out"} <= {event["action"] for event in events}
    # The next person at this computer is asked who they are.
    page.get_by_role("link", name="hospital account").click()
    expect(page.get_by_label("Login")).to_be_visible()


def test_a_person_without_a_role_and_a_refusal_are_told_why(site, page):
    page.goto(f"{site.url}/")
    for login, cause in (("nobody", "access_denied"), ("u-2", "Test Visitor has neither")):
        sign_in(page, login)
        expect(page.locator("#refusal")).to_contain_text(cause)
    assert page.goto(f"{site.url}/outcomes").status == 401


def test_an_answer_counts_only_for_the_sign_in_that_asked_for_it(site, page, monkeypatch):
    answers, digest = [], code_flow.digest
    page.on("request", lambda request: "/callback" in request.url and answers.append(request.url))
    page.goto(f"{site.url}/")
    finish = code_flow.CodeFlow.finish
    for part, cause in (("verifier", "invalid_grant"), ("nonce", "not issued for this sign-in")):

        def altered(*arguments, part=part):
            with monkeypatch.context() as patch:
                patch.setattr(code_flow, "digest", lambda text: digest(text.replace(part, "other")))
                return finish(*arguments)

        monkeypatch.setattr(code_flow.CodeFlow, "finish", altered)
        sign_in(page, "u-1")
        expect(page.locator("#refusal")).to_contain_text(cause)
    assert page.goto(answers[0]).status == 401
    expect(page.locator("#refusal")).to_contain_text("began elsewhere")


def test_an_id_token_opens_no_api_and_a_session_expires(site, page, monkeypatch):
    tokens, fetch, live = {}, oauth.fetch_token, site.live
    monkeypatch.setattr(
        oauth, "fetch_token", lambda *a, **k: tokens.update(fetch(*a, **k)) or tokens
    )
    page.goto(f"{site.url}/")
    sign_in(page, "u-1")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    reply = live.client.get("/v1/assessments", headers=bearer(tokens["id_token"]))
    assert refusal(reply) == (401, "unauthorized")
    assert "ID token" in reply.json()["detail"]
    with live.service.database.write() as connection:
        connection.execute(person_sessions.update().values(expires_at=now()))
    assert page.goto(f"{site.url}/outcomes").status == 401


def test_client_credentials_give_a_token_for_fhir_and_for_the_api(site):
    robot = {"fhir_client_id": "robot", "fhir_client_secret": SECRET}
    robot |= {"fhir_token_url": f"{site.issuer}/token", "fhir_scope": "assessments:read"}
    with closing(FhirReceiver()) as receiver:
        FhirServer(Settings(**receiver.settings, **robot)).send_test()
    headers = {"Authorization": receiver.seen[0].headers["authorization"]}
    assert site.live.client.get("/v1/assessments", headers=headers).status_code == 200
    assert refusal(upload(site.live.client, headers=headers))[0] == 403
