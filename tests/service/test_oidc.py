"""Tokens, against a mock OpenID Connect provider on loopback."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from eegtriage.service.access import oidc
from eegtriage.service.access.principal import Scope
from eegtriage.service.problems import ProviderUnavailable, Unauthorized
from eegtriage.service.settings import Settings
from tests.service.harness import bearer, live_service, refusal, upload

KEY, OTHER_KEY = (rsa.generate_private_key(65537, 2048) for _ in range(2))
CURVE_KEY = ec.generate_private_key(ec.SECP256R1())


class MockProvider(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.issuer = f"http://127.0.0.1:{self.server_port}"
        self.keys, self.fetches, self.is_up = [], 0, True
        self.publish("one", KEY)

    def publish(self, key_id, key, algorithm="RS256"):
        public = jwt.get_algorithm_by_name(algorithm).to_jwk(key.public_key(), as_dict=True)
        self.keys.append(public | {"kid": key_id})

    def token(self, key=KEY, key_id="one", algorithm="RS256", **changes):
        claims = {"iss": self.issuer, "aud": "eeg", "sub": "dr-1", "exp": time.time() + 600}
        claims |= {"scope": "openid assessments:write"} | changes
        given = {name: value for name, value in claims.items() if value is not None}
        return jwt.encode(given, key, algorithm, headers={"kid": key_id})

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
