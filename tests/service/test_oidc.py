"""Tokens, against a mock OpenID Connect provider on loopback."""

import json
import logging
import ssl
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer

import jwt
import pytest
import trustme
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from eegtriage.service.access import oidc
from eegtriage.service.access.principal import ADMINISTRATOR, Scope
from eegtriage.service.problems import ProviderUnavailable, Unauthorized
from eegtriage.service.settings import Settings
from tests.service.harness import bearer, live_service, refusal, upload

KEY, OTHER_KEY = (rsa.generate_private_key(65537, 2048) for _ in range(2))
CURVE_KEY = ec.generate_private_key(ec.SECP256R1())


class MockProvider(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.issuer = f"http://127.0.0.1:{self.server_port}"
        self.keys, self.fetches, self.is_up, self.delay_s = [], 0, True, 0
        self.publish("one", KEY)

    def publish(self, key_id, key, algorithm="RS256"):
        public = jwt.get_algorithm_by_name(algorithm).to_jwk(key.public_key(), as_dict=True)
        self.keys.append(public | {"kid": key_id})

    def token(self, key=KEY, key_id="one", algorithm="RS256", kind="JWT", **changes):
        claims = {"iss": self.issuer, "aud": "eeg", "sub": "dr-1", "exp": time.time() + 600}
        claims |= {"scope": "openid assessments:write"} | changes
        given = {name: value for name, value in claims.items() if value is not None}
        return jwt.encode(given, key, algorithm, headers={"kid": key_id, "typ": kind})

    def checker(self, **settings):
        trust = {"oidc_issuer": self.issuer, "oidc_audience": "eeg"}
        return oidc.Provider(Settings(**trust | settings))


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.fetches += self.path == "/keys"
        documents = {
            "/keys": {"keys": server.keys},
            "/.well-known/openid-configuration": {
                "issuer": server.issuer,
                "jwks_uri": f"{server.issuer}/keys",
            },
        }
        time.sleep(server.delay_s)
        self.send_response(200 if server.is_up else 500)
        self.end_headers()
        self.wfile.write(json.dumps(documents[self.path]).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def provider(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with MockProvider() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_token_acts_under_its_subject_and_within_its_scopes(provider, database_url, tmp_path):
    trust = {"oidc_issuer": provider.issuer, "oidc_audience": "eeg"}
    with live_service(tmp_path, 0, database_url=database_url, **trust) as live:
        headers = bearer(provider.token())
        assert upload(live.client, headers=headers).json()["submitted_by"] == "oidc:dr-1"
        assert refusal(live.client.get("/v1/assessments", headers=headers))[0] == 403
        assert refusal(upload(live.client, headers=bearer(provider.token(exp=1))))[0] == 401
        assert live.client.get("/v1/assessments").status_code == 200


def test_each_flaw_is_refused_and_all_together_cause_one_more_fetch(provider):
    provider.publish("curve", CURVE_KEY, "ES256")
    checker = provider.checker()
    flaws = [
        {"key": OTHER_KEY},
        {"key_id": "unknown"},
        {"key_id": "curve"},
        {"key": CURVE_KEY, "algorithm": "ES256"},
        {"key": None, "algorithm": "none"},
        {"key": "s" * 32, "algorithm": "HS256"},
        *({"iss": issuer} for issuer in (f"{provider.issuer}/other", None)),
        *({"aud": audience} for audience in ("another-service", None)),
        *({"exp": expiry} for expiry in (time.time() - 120, None, "never")),
        {"nbf": time.time() + 600},
        *({"sub": subject} for subject in (None, "", "a\0b", "\ud800")),
    ]
    for token in (*(provider.token(**flaw) for flaw in flaws), "a.b.c", "é.é.é", ".."):
        with pytest.raises(Unauthorized):
            checker.authenticate(token)
    assert provider.fetches == 2


def test_scopes_come_from_the_claims_that_providers_use(provider):
    checker = provider.checker()
    for claims in ({"scp": "metrics:read"}, {"scp": ["metrics:read"]}, {"roles": ["metrics:read"]}):
        assert checker.authenticate(provider.token(scope=None, **claims)).scopes == {Scope.METRICS}
    assert not checker.authenticate(provider.token(scope="admin metrics:readonly", scp=7)).scopes


def test_a_rotated_key_is_fetched_and_an_outage_is_survived(provider, monkeypatch):
    monkeypatch.setattr(oidc, "REFETCH_S", 0)
    checker = provider.checker()
    provider.is_up = False
    with pytest.raises(ProviderUnavailable):
        checker.authenticate(provider.token())
    provider.is_up = True
    checker.authenticate(provider.token())
    provider.publish("two", CURVE_KEY, "ES256")
    rotated = provider.token(CURVE_KEY, "two", "ES256")
    assert checker.authenticate(rotated).name == "oidc:dr-1"

    monkeypatch.setattr(oidc, "KEYS_FRESH_S", 0)
    provider.is_up = False
    assert checker.authenticate(rotated).name == "oidc:dr-1"
    provider.is_up, provider.keys = True, provider.keys[:1]
    with pytest.raises(Unauthorized):
        checker.authenticate(rotated)


@pytest.mark.parametrize("key_id", ["two", "one"])
def test_requests_that_meet_a_new_key_all_wait_for_one_fetch(provider, key_id):
    checker = provider.checker()
    checker.authenticate(provider.token())
    provider.keys, provider.delay_s = [], 0.1
    provider.publish(key_id, OTHER_KEY)
    with ThreadPoolExecutor(8) as pool:
        callers = list(pool.map(checker.authenticate, [provider.token(OTHER_KEY, key_id)] * 8))
    assert ([caller.name for caller in callers], provider.fetches) == (["oidc:dr-1"] * 8, 2)


def causes(caplog):
    return " ".join(str(getattr(record, "cause", "")) for record in caplog.records)


def test_the_log_names_a_final_slash(provider, caplog):
    caplog.set_level(logging.INFO, "eegtriage")
    slashed = {"oidc_issuer": f"{provider.issuer}/"}
    for more, error in (
        ({}, ProviderUnavailable),
        ({"oidc_jwks_url": f"{provider.issuer}/keys"}, Unauthorized),
    ):
        caplog.clear()
        with pytest.raises(error):
            provider.checker(**slashed, **more).authenticate(provider.token())
        assert "differ by a final slash" in causes(caplog)


def test_a_private_ca_is_named_in_the_log_and_trusted_once_set(caplog, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with MockProvider() as provider:
        provider.socket = tls.wrap_socket(provider.socket, server_side=True)
        provider.issuer = provider.issuer.replace("http", "https")
        threading.Thread(target=provider.serve_forever, args=(0.01,), daemon=True).start()
        with pytest.raises(ProviderUnavailable):
            provider.checker().authenticate(provider.token())
        assert "set EEGTRIAGE_CA_FILE" in causes(caplog)
        assert provider.checker(ca_file=tmp_path / "ca.pem").authenticate(provider.token()).scopes
        provider.shutdown()


def test_roles_are_found_by_path_and_mapped(provider):
    checker = provider.checker(
        oidc_roles_claim="realm_access.roles, resource_access.eeg.page.roles,https://h.invalid/role",
        oidc_role_map={"nurse": "assessments:read", "IT team": ["admin"], "openid": "admin"},
        oidc_user_claim="preferred_username",
    )
    for claims, scopes in (
        ({"realm_access": {"roles": ["nurse", "admin", {}]}}, {Scope.READ}),
        ({"resource_access": {"eeg": {}, "eeg.page": {"roles": ["audit:read"]}}}, {Scope.AUDIT}),
        ({"resource_access": {"other": {"roles": ["IT team"]}}, "realm_access": 7}, set()),
        ({"https://h.invalid/role": "IT team"}, ADMINISTRATOR),
    ):
        assert checker.authenticate(provider.token(scope="openid", **claims)).scopes == scopes
    assert checker.authenticate(provider.token(preferred_username="jo")).name == "oidc:jo"


def test_id_tokens_are_told_from_access_tokens(provider):
    checker = provider.checker(oidc_client_id="eeg", public_url="https://eeg.invalid")
    bare = {"scope": None, "roles": ["assessments:read"]}
    for marks in (
        *({"typ": "ID"}, {"typ": "Refresh"}, {"token_use": "id"}, {"kind": "logout+jwt"}),
        *({"nonce": "n"}, {"at_hash": "h", "scope": "openid"}, {"auth_time": 1, "azp": "other"}),
        *({}, {"azp": "eeg"}),
    ):
        with pytest.raises(Unauthorized, match="ID token"):
            checker.authenticate(provider.token(**bare | marks))
    for marks in (
        *({"typ": "Bearer", "nonce": "n"}, {"kind": "at+jwt", "auth_time": 1}),
        *({"token_use": "access"}, {"scp": "x", "auth_time": 1}, {"azp": "robot"}),
    ):
        assert checker.authenticate(provider.token(**bare | marks)).scopes == {Scope.READ}
