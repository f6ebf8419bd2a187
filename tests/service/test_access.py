"""Keys, scopes and the audit record."""

import uuid

import pytest
from fastapi.routing import iter_route_contexts

from eegtriage.base.errors import InputError
from eegtriage.service import web
from eegtriage.service.access import audit, keys
from eegtriage.service.access.principal import ADMINISTRATOR, Scope, parse_scopes
from eegtriage.service.problems import DatabaseUnavailable, Unauthorized
from eegtriage.service.storage import tables
from eegtriage.service.work.job import run_job
from tests.service.harness import bearer, count, files_of, new_key, refusal, upload

OPEN = {"/healthz", "/readyz", "/openapi.json", "/docs", "/docs/{name}"}


def routes_of(router):
    return {(r.path, m.lower()) for r in iter_route_contexts(router.routes) for m in r.methods}


def test_every_route_refuses_a_missing_key_a_revoked_key_and_a_wrong_scope(idle):
    name, revoked = new_key(idle, *Scope)
    keys.revoke_key(idle.service.database, name)
    lacking = {scope: new_key(idle, *(ADMINISTRATOR - {scope}))[1] for scope in Scope}
    paths = idle.client.get("/openapi.json").json()["paths"]
    # The pages go by a session, and tests/web/test_guards.py walks them.
    routes = routes_of(idle.app) - routes_of(web.router)
    guarded = [(path, method, paths[path][method]) for path, method in routes if path not in OPEN]
    assert len(guarded) >= 12

    for template, method, operation in guarded:
        path = template.format(id=uuid.uuid4())
        anonymous = idle.client.build_request(method, path)
        del anonymous.headers["authorization"]
        response = idle.client.send(anonymous)
        assert refusal(response) == (401, "unauthorized"), template
        assert response.headers["www-authenticate"] == "Bearer"
        for headers in (revoked, bearer("a.b.c"), {"Authorization": f"Basic {idle.key}"}):
            assert refusal(idle.client.request(method, path, headers=headers))[0] == 401
        needed = operation["security"][0]["bearer"]
        assert needed, template
        for scope in needed:
            response = idle.client.request(method, path, headers=lacking[scope])
            assert refusal(response) == (403, "insufficient_scope"), template
        enough = idle.client.request(method, path, headers=new_key(idle, *needed)[1])
        assert enough.status_code in (200, 404, 415, 422), template


def test_only_a_keys_hash_is_stored_and_a_name_is_used_once(idle):
    database = idle.service.database
    secret = keys.create_key(database, "ward-3", [Scope.READ])
    with database.read() as connection:
        assert secret not in str(connection.execute(tables.api_keys.select()).all())
    keys.revoke_key(database, "ward-3")
    for name in ("ward-3", "environment", "", "a b", "x\n"):
        with pytest.raises(InputError):
            keys.create_key(database, name, [Scope.READ])
    with pytest.raises(InputError, match="no key named"):
        keys.revoke_key(database, "ward-4")


def test_a_key_id_ends_with_its_key(idle, set_up):
    service = idle.service
    stored = keys.authenticate_key(service, keys.create_key(service.database, "a", [Scope.READ]))
    configured = keys.authenticate_key(service, idle.key)
    for principal in (stored, configured):
        assert keys.authenticate_key_id(service, principal.key_id) == principal
    keys.revoke_key(service.database, "a")
    set_up(api_key="another-administrators-key")
    for principal in (stored, configured):
        with pytest.raises(Unauthorized):
            keys.authenticate_key_id(service, principal.key_id)


def test_the_first_key_is_made_once_and_only_without_another_way_in(idle, set_up):
    assert keys.create_first_key(idle.service) is None
    set_up(api_key=None)
    first = keys.create_first_key(idle.service)
    assert keys.authenticate_key(idle.service, first).scopes == ADMINISTRATOR
    keys.revoke_key(idle.service.database, keys.FIRST_KEY)
    assert keys.create_first_key(idle.service) is None


def test_scopes_are_parsed():
    assert parse_scopes(["assessments:read, metrics:read"]) == {Scope.READ, Scope.METRICS}
    assert parse_scopes(["admin"]) == ADMINISTRATOR
    for bad in ([], [""], ["admin", "read"]):
        with pytest.raises(InputError):
            parse_scopes(bad)


def test_the_audit_record_says_who_did_what_and_outlives_the_deletion(idle):
    name, headers = new_key(idle, *Scope)
    accepted = upload(idle.client, headers=headers, patient_id="Jane Doe")
    location, id = accepted.headers["location"], accepted.json()["id"]
    run_job(idle.service, id)
    for path in (location, f"{location}/features", "/v1/assessments"):
        idle.client.get(path, headers=headers)
    idle.client.delete(location)

    page = idle.client.get("/v1/audit", params={"assessment_id": id, "limit": 3}).json()
    rest = idle.client.get("/v1/audit", params={"assessment_id": id, "cursor": page["next_cursor"]})
    events = page["items"] + rest.json()["items"]
    assert [(event["actor"], event["action"], event["detail"]) for event in events] == [
        ("key:environment", "delete", None),
        (f"key:{name}", "read", "features"),
        (f"key:{name}", "read", None),
        (f"key:{name}", "submit", None),
    ]
    assert events[-1]["request_id"] == accepted.headers["x-request-id"]
    listed = idle.client.get("/v1/audit", params={"actor": f"key:{name}"}).json()["items"][0]
    assert (listed["action"], listed["detail"]) == ("list", id)
    assert "Jane" not in idle.client.get("/v1/audit").text


def test_a_read_that_cannot_be_recorded_shows_nothing(idle, monkeypatch):
    def fail(*_):
        raise DatabaseUnavailable

    accepted = upload(idle.client)
    run_job(idle.service, accepted.json()["id"])
    monkeypatch.setattr(audit, "add", fail)
    views = ("", "/features", "/report", "/report.pdf", "/fhir")
    for path in ("/v1/assessments", *(accepted.headers["location"] + view for view in views)):
        assert refusal(idle.client.get(path)) == (503, "database_unavailable"), path
    assert refusal(idle.client.delete(accepted.headers["location"]))[0] == 503
    assert count(idle.service, tables.assessments) == len(files_of(idle.service)) == 1
