"""Sessions, CSRF, scopes, audit and privacy of the pages, without a browser."""

import http.client
import logging
import re
import uuid
from contextlib import ExitStack
from datetime import timedelta
from html import unescape

import httpx
import pytest
from fastapi.routing import iter_route_contexts

from eegtriage.service import web
from eegtriage.service.access import audit
from eegtriage.service.access.keys import create_key, revoke_key
from eegtriage.service.access.principal import Scope
from eegtriage.service.storage import tables
from eegtriage.service.web import work
from eegtriage.service.work.job import run_job
from tests.service import harness
from tests.service.harness import count, simulated_edf

ASSETS = ("/page.css", "/page.js", "/eeg.css", "/eeg.js")
ROUTES = [(m, r.path) for r in iter_route_contexts(web.router.routes) for m in r.methods]
DOORS = ("/", "/sign-in", "/sign-in/provider", "/sign-in/callback")
GUARDED = [route for route in ROUTES if route[1] not in (*DOORS, *ASSETS)]
POSTS = [path for method, path in ROUTES if method == "POST"]


class Visitor:
    def __init__(self, site, client, scopes):
        self.client, self.name = client, uuid.uuid4().hex
        self.key = create_key(site.service.database, self.name, scopes)

    def sign_in(self, headers=None, **fields):
        return self.client.post("/sign-in", data={"key": self.key, **fields}, headers=headers)

    def signed_in(self):
        assert self.sign_in().status_code == 303
        self.token = re.search(r'name="csrf_token" value="(\w+)"', self.client.get("/").text)[1]
        return self

    def send(self, method, path, headers=None, content=None, **fields):
        fields = {"csrf_token": self.token, **fields} if method == "POST" else None
        files = {"file": ("eeg.edf", content or simulated_edf())} if path == "/upload" else None
        address = path.format(id=uuid.uuid4())
        return self.client.request(method, address, data=fields, files=files, headers=headers)


@pytest.fixture
def visitor(site):
    with ExitStack() as stack:

        def new(*scopes):
            options = {"headers": {"Origin": site.url}, "trust_env": False, "verify": False}
            client = stack.enter_context(httpx.Client(base_url=site.url, timeout=120, **options))
            return Visitor(site, client, scopes or (Scope.READ, Scope.WRITE))

        yield new


def results_in(response):
    return [
        re.sub("^Needs expert review.*?; ", "", unescape(t)).partition(";")[0].capitalize()
        for t in re.findall(r'href="/assessments/[\w-]+">([^<]+)', response.text)
    ]


@pytest.mark.parametrize("how", ["never", "revoked", "expired", "signed out"])
def test_every_page_needs_a_live_session(visitor, site, how):
    user = visitor().signed_in()
    cookies = dict(user.client.cookies)
    if how == "never":
        cookies = dict.fromkeys(cookies, "made-up")
    elif how == "revoked":
        revoke_key(site.service.database, user.name)
    elif how == "expired":
        with site.service.database.write() as connection:
            past = tables.now() - timedelta(seconds=1)
            connection.execute(tables.sessions.update().values(expires_at=past))
    else:
        assert user.send("POST", "/sign-out").status_code == 303
        assert not user.client.cookies
    user.client.cookies = cookies

    assert 'id="sign-in"' in user.client.get("/").text
    assert len(GUARDED) >= 7
    for method, path in GUARDED:
        response = user.send(method, path)
        assert (response.status_code, 'id="sign-in"' in response.text) == (401, True), path


def test_a_session_does_not_open_the_api(visitor):
    assert visitor().signed_in().client.get("/v1/assessments").status_code == 401


@pytest.mark.parametrize("path", POSTS)
def test_every_post_refuses_another_origin_or_another_sessions_token(visitor, site, path):
    user, other = visitor().signed_in(), visitor().signed_in()
    before = count(site.service, tables.audit_events)
    forged = [
        {"headers": {"Origin": "https://elsewhere.example"}},
        {"headers": {"Origin": "null"}},
        {"headers": {"Origin": ""}},
        {"headers": {"Sec-Fetch-Site": "same-site"}},
    ]
    if path != "/sign-in":
        forged += [{"csrf_token": token} for token in ("", "é", other.token)]
    for changes in forged:
        response = user.send("POST", path, key=user.key, age=22, **changes)
        assert (response.status_code, "csrf_failed" in response.text) == (403, True), changes
    assert count(site.service, tables.audit_events) == before
    assert not list(site.service.settings.data_dir.glob("scratch/*/0"))


@pytest.mark.parametrize(("who", "status"), [("nobody", 401), ("reader", 403)])
def test_an_upload_is_refused_before_its_body(visitor, site, who, status):
    cookies = visitor(Scope.READ).signed_in().client.cookies if who == "reader" else {}
    connection = http.client.HTTPConnection(site.url.removeprefix("http://"), timeout=20)
    headers = {
        "Origin": site.url,
        "Cookie": "; ".join(f"{name}={value}" for name, value in cookies.items()),
        "Content-Type": "multipart/form-data; boundary=b",
        "Content-Length": "1000000",
    }
    connection.request("POST", "/upload", headers=headers)
    with connection.getresponse() as response:
        assert response.status == status
    connection.close()


def test_the_cookie_is_secure_except_over_http_to_the_same_machine(visitor):
    def sign_in_from(origin):
        return visitor().sign_in({"Origin": origin, "Sec-Fetch-Site": "same-origin"})

    name, *flags = sign_in_from("https://eeg.example").headers["set-cookie"].split("; ")
    assert name.startswith("__Host-")
    assert set(flags) == {"Secure", "HttpOnly", "Path=/", "SameSite=lax"}
    local = sign_in_from("http://localhost:8000").headers["set-cookie"].split("; ")
    assert set(local[1:]) == {"HttpOnly", "Path=/", "SameSite=lax"}
    for origin in ("http://eeg.example", "http://localhost.example"):
        refused = sign_in_from(origin)
        assert (refused.status_code, "needs HTTPS" in refused.text) == (403, True)
        assert "set-cookie" not in refused.headers


def test_the_local_cookie_counts_only_under_a_local_name(visitor):
    client = visitor().signed_in().client
    assert 'id="sign-in"' in client.get("/", headers={"Host": "eeg.example"}).text


def test_signing_in_leads_back_to_an_assessment_and_nowhere_else(visitor):
    user, wanted = visitor(), str(uuid.uuid4())
    assert f'value="{wanted}"' in user.client.get(f"/assessments/{wanted}").text
    assert user.sign_in(onward=wanted).headers["location"] == f"/assessments/{wanted}"
    assert user.sign_in(onward="//elsewhere.example").headers["location"] == "/"


def test_a_wrong_or_useless_key_is_told_so_and_not_shown_again(visitor):
    wrong = visitor().sign_in(key="eegt_mistyped")
    assert (wrong.status_code, "eegt_mistyped" in wrong.text) == (401, False)
    assert visitor(Scope.METRICS).sign_in().status_code == 403


def test_the_pages_obey_scopes(visitor):
    reader, writer = visitor(Scope.READ).signed_in(), visitor(Scope.WRITE).signed_in()
    stored = visitor().signed_in().send("POST", "/upload", age=22, patient_id="scoped")
    address = stored.headers["location"]

    assert 'id="upload"' not in reader.client.get("/").text
    assert reader.send("POST", f"{address}/rescore").status_code == 403
    assert writer.send("POST", "/upload", age=22).headers["location"] == "/received"
    assert "scoped" not in writer.client.get("/").text
    anchor = address.rpartition("/")[2]
    for path in (address, f"{address}/report.pdf", f"/?same_patient_as={anchor}"):
        assert writer.client.get(path).status_code == 403, path
    assert writer.send("POST", "/filter", patient_id="scoped").status_code == 403


def test_a_visit_is_audited_and_names_no_patient_in_logs_or_addresses(visitor, site, caplog):
    caplog.set_level(logging.DEBUG, "eegtriage")
    user, patient_id = visitor().signed_in(), "Zebedee-4471"
    address = user.send("POST", "/upload", age=22, patient_id=patient_id).headers["location"]
    run_job(site.service, address.rpartition("/")[2])
    report = user.client.get(address)
    listed = user.send("POST", "/filter", patient_id=patient_id).headers["location"]
    rows = user.client.get(listed)
    user.send("POST", "/sign-out")

    assert results_in(rows) == ["No injury pattern found"]
    for response in (report, rows):
        assert patient_id in response.text
        assert patient_id not in "".join(re.findall(r'href="[^"]*|<title>[^<]*', response.text))
        assert "default-src 'none'" in response.headers["content-security-policy"]
        assert "unsafe" not in response.headers["content-security-policy"]
        assert response.headers["cache-control"] == "no-store"
    assert any(getattr(record, "route", "") == "/filter" for record in caplog.records)
    assert patient_id not in listed + str([vars(record) for record in caplog.records])
    events = audit.events(site.service.database, limit=99, actor=f"key:{user.name}")
    assert {event.action for event in events} == {"sign_in", "submit", "read", "list", "sign_out"}


def test_the_work_list_puts_the_most_urgent_first_and_pages(visitor, site, monkeypatch):
    user = visitor().signed_in()
    for content in (simulated_edf(category=3), simulated_edf(seconds=30), simulated_edf()):
        run_job(
            site.service, harness.upload(site.client, content, age=22, patient_id="W").json()["id"]
        )
    urgent = ["Structural injury pattern", "Inconclusive", "No injury pattern found"]

    def listed(**fields):
        return user.client.get(user.send("POST", "/filter", **fields).headers["location"])

    assert results_in(listed(patient_id="W", order="urgent")) == urgent
    assert results_in(listed(patient_id="W", order="newest", period="day")) == urgent[::-1]
    assert "Nothing matches" in user.send("POST", "/filter", patient_id="nobody").text
    monkeypatch.setattr(work, "PAGE_SIZE", 2)
    onward = re.search(r'href="([^"]+)">Next page', listed(patient_id="W", order="urgent").text)[1]
    assert results_in(user.client.get(unescape(onward))) == urgent[2:]


def test_another_method_appears_in_the_first_report(visitor, site):
    user = visitor().signed_in()
    first = user.send("POST", "/upload", age=22).headers["location"]
    fields = {"csrf_token": user.token, "method": "variogram"}
    second = user.client.post(f"{first}/rescore", data=fields).headers["location"]
    for address in (first, second):
        run_job(site.service, address.rpartition("/")[2])
    assert "Variogram: No injury pattern found" in user.client.get(first).text


def test_a_refusal_without_the_script_keeps_what_was_typed(visitor):
    response = visitor().signed_in().send("POST", "/upload", age=500, patient_id='"><b>')
    assert response.status_code == 422
    assert "age: " in response.text
    assert 'value="&#34;&gt;&lt;b&gt;"' in response.text


def test_a_failed_assessment_says_why(visitor, site):
    user = visitor().signed_in()
    address = user.send("POST", "/upload", age=22, unit="V").headers["location"]
    run_job(site.service, address.rpartition("/")[2])
    text = user.client.get(address).text
    assert "nothing has been ruled out" in text
    assert "implausible_amplitude" in text


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/?order=odd", 422),
        ("/?period=odd", 422),
        ("/?cursor=%00", 422),
        ("/?same_patient_as=odd", 404),
        ("/assessments/odd", 404),
    ],
)
def test_a_mistyped_address_gives_a_page(visitor, path, status):
    response = visitor().signed_in().client.get(path)
    assert (response.status_code, 'role="alert"' in response.text) == (status, True)


def test_words_that_come_too_late_are_shown_again(visitor, site):
    user = visitor().signed_in()
    address = user.send("POST", "/upload", age=22).headers["location"]
    assert "refresh" not in user.client.get(f"{address}?hold").headers
    assert user.send("POST", f"{address}/withdrawal", reason="🧠" * 1000).status_code == 303
    assert "Withdrawn: do not use" in user.client.get(address).text
    late = user.send("POST", f"{address}/outcome", category=3, note="<i>Subdural</i>")
    assert (late.status_code, "&lt;i&gt;Subdural" in late.text) == (409, True)
    assert user.client.get("/cohort.zip").status_code == 403


def test_every_address_starts_with_the_proxys_prefix(visitor, site, monkeypatch):
    user = visitor().signed_in()
    monkeypatch.setattr(site.app, "root_path", "/eeg")
    address = user.send("POST", "/upload", age=22, patient_id="Prefixed").headers["location"]
    assert address.startswith("/eeg/assessments/")
    texts = [user.client.get(path).text for path in (address, f"{address}?hold")]
    run_job(site.service, address.rpartition("/")[2])
    paths = ("/eeg/", "/eeg/work", "/eeg/outcomes", "/eeg/received", "/eeg/assessments/odd")
    texts += [user.client.get(path).text for path in (*paths, address, f"{address}/eeg")]
    links = re.findall(r'(?:href|src|action|data-again|data-address)="(/[^"]*)', "".join(texts))
    assert len(links) > 50
    assert [link for link in links if not link.startswith("/eeg/")] == []
    for path in ("/filter", f"{address}/acknowledgement", f"{address}/rescore"):
        assert user.send("POST", path).headers["location"].startswith("/eeg/")
