"""Under /eeg/, behind a real nginx; and the rate limits, which go by the address that it names."""

import json
import re
import ssl
from contextlib import closing
from http.client import HTTPSConnection

import pytest

from eegtriage.service.access import limits
from eegtriage.service.access.limits import Limits
from eegtriage.service.access.principal import Scope
from eegtriage.service.work.job import run_job
from tests.service.harness import bearer, client_for, live_service, new_key, refusal, upload
from tests.service.nginx import BARE, SHIPPED, free_port, needs_nginx, nginx

LIMIT_BYTES = 2**20


@pytest.fixture
def backend():
    return "sqlite"


@pytest.fixture(scope="module")
def behind(tmp_path_factory):
    settings = {"public_url": "https://hospital.invalid/eeg/", "max_upload_bytes": LIMIT_BYTES}
    with live_service(tmp_path_factory.mktemp("behind"), 0, **settings) as live:
        yield live


@pytest.fixture(params=["shipped", "bare"])
def front(request, behind, tmp_path):
    port, (scheme, site) = (
        free_port(),
        ("http", BARE) if request.param == "bare" else ("https", SHIPPED),
    )
    with (
        nginx(tmp_path, port, behind.url, site),
        closing(client_for(f"{scheme}://127.0.0.1:{port}/eeg")) as client,
    ):
        yield client


@needs_nginx
def test_the_api_and_its_viewer_work_under_the_sub_path(front, behind, tmp_path):
    accepted = upload(front, patient_id="Zelda")
    id = accepted.json()["id"]
    assert accepted.headers["location"] == f"/eeg/v1/assessments/{id}"
    run_job(behind.service, id)
    stored = front.get(front.base_url.join(accepted.headers["location"]))
    assert stored.json()["status"] == "completed"
    assert front.get("/v1/assessments?patient_id=Zelda").json()["items"][0]["id"] == id
    assert front.get("/openapi.json").json()["servers"] == [{"url": "/eeg"}]
    for page in (front.get("/docs"), front.get("/")):
        links = re.findall(r'(?:src|href)="((?!data:|#)[^"]+)"', page.text)
        assert len(links) >= 3
        assert all(front.get(page.url.join(link)).is_success for link in links)
    assert "Zelda" not in "".join(log.read_text() for log in tmp_path.glob("*.log"))


@needs_nginx
def test_a_refusal_before_the_body_reaches_the_caller(front):
    large = bytes(20 * LIMIT_BYTES)
    for _ in range(5):
        assert refusal(upload(front, large, headers=bearer("wrong"))) == (401, "unauthorized")
        assert refusal(upload(front, large)) == (413, "too_large")


@needs_nginx
@pytest.mark.parametrize("front", ["shipped"], indirect=True)
def test_the_request_after_an_early_refusal_is_not_lost(front, behind):
    """The refusal comes before any of the body, which the caller then sends, as most do."""
    url, trusting = front.base_url, ssl.create_default_context()
    trusting.check_hostname, trusting.verify_mode = False, ssl.CERT_NONE
    with closing(HTTPSConnection(url.host, url.port, timeout=60, context=trusting)) as caller:
        caller.request("POST", "/eeg/v1/assessments", headers={"Content-Length": "4"})
        with caller.getresponse() as refused:
            assert json.load(refused)["code"] == "unauthorized"
            if not refused.will_close:
                caller.send(b"body")
        caller.request("GET", "/eeg/v1/models", headers=bearer(behind.key))
        with caller.getresponse() as reply:
            assert reply.status == 200


def test_head_is_answered_like_get(idle):
    for path in ("/healthz", "/readyz", "/openapi.json", "/v1/models", "/", "/nothing"):
        head, get = idle.client.head(path), idle.client.get(path)
        assert (head.status_code, head.content) == (get.status_code, b"")
        assert head.headers["content-length"] == get.headers["content-length"]
    assert idle.client.head("/v1/models", headers=bearer("wrong")).status_code == 401


def limit(idle, **settings):
    idle.app.state.limits = Limits(idle.service.settings.model_copy(update=settings))


def test_each_caller_has_its_own_limit_until_the_minute_ends(idle, monkeypatch):
    limit(idle, requests_per_minute=3)
    replies = [idle.client.get("/v1/models") for _ in range(4)]
    assert [reply.status_code for reply in replies] == [200, 200, 200, 429]
    assert refusal(replies[-1]) == (429, "rate_limited")
    assert 1 <= int(replies[-1].headers["retry-after"]) <= 60
    assert idle.client.get("/v1/models", headers=new_key(idle, Scope.READ)[1]).status_code == 200
    assert idle.client.get("/healthz").status_code == 200
    monkeypatch.setattr(limits, "WINDOW_S", 0)
    limit(idle, requests_per_minute=1)
    assert {idle.client.get("/v1/models").status_code for _ in range(3)} == {200}


def test_failed_sign_ins_are_limited_by_address_and_lock_no_good_key_out(idle):
    limit(idle, failed_sign_ins_per_minute=2)

    def api(key, address):
        return idle.client.get("/v1/models", headers=bearer(key) | {"X-Forwarded-For": address})

    def page(key, address):
        headers = {"Origin": idle.url, "X-Forwarded-For": address}
        return idle.client.post("/sign-in", data={"key": key}, headers=headers)

    # One machine's /64. The addresses are only words in a header, from the trusted proxy.
    replies = [way("wrong", f"2001:db8::{n}") for n, way in enumerate((api, page, api, page))]
    assert [reply.status_code for reply in replies] == [401, 401, 429, 429]
    assert all("retry-after" in reply.headers for reply in replies[2:])
    assert api(idle.key, "2001:db8::1").status_code == 200
    assert api("wrong", "192.0.2.1").status_code == 401


def test_a_key_that_is_short_enough_to_guess_cannot_be_told_from_a_wrong_one(idle, set_up):
    set_up(api_key="short")
    limit(idle, failed_sign_ins_per_minute=1)
    replies = [
        idle.client.get("/v1/models", headers=bearer(k)) for k in ("short", "a", "b", "short")
    ]
    assert [reply.status_code for reply in replies] == [200, 401, 429, 429]
