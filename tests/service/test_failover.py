"""PostgreSQL that is misnamed, frozen or demoted: a real primary, and a real standby."""

from contextlib import closing

import psycopg
import pytest
import trustme

from eegtriage.service.access.principal import Scope
from eegtriage.service.api import metrics, readiness
from eegtriage.service.settings import Settings, SetupError
from eegtriage.service.storage import database, schema
from tests.service.harness import live_service, new_key, refusal, simulated_edf, until, upload
from tests.service.postgres import Postgres


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(schema, "START_PATIENCE_S", 0)
    monkeypatch.setattr(schema, "_LOOK_S", 0.1)
    monkeypatch.setattr(database, "PATIENCE_S", 1)


@pytest.mark.parametrize(
    ("url", "hosts", "ports"),
    [
        ("postgresql://u:p%40ss@a:5432,b:5433/eeg", "a,b", "5432,5433"),
        ("postgres://u:p%40ss@a,b/eeg?sslmode=require", "a,b", None),
        ("postgresql+psycopg://u:p%40ss@[::1]:1,b/eeg", "::1,b", "1,"),
        ("postgresql://u:p%40ss@a,b/eeg?port=7", "a,b", "7,7"),
    ],
)
def test_libpqs_urls_with_several_hosts_are_read(url, hosts, ports):
    with closing(database.Database(Settings(database_url=url).database)) as opened:
        _, given = opened.engine.dialect.create_connect_args(opened.engine.url)
    assert (given["host"], given.get("port", "").strip(",") or None) == (
        hosts,
        ports and ports.strip(","),
    )
    assert (given["user"], given["password"], given["dbname"]) == ("u", "p@ss", "eeg")


def test_the_ca_file_is_the_root_only_where_verification_is_asked_for(tmp_path):
    trustme.CA().cert_pem.write_to_path(ca_file := tmp_path / "ca.pem")
    roots = [
        Settings(database_url=f"postgresql://a/eeg?{query}", ca_file=ca_file).database.query.get(
            "sslrootcert"
        )
        for query in ("sslmode=verify-full", "sslmode=require", "sslmode=verify-ca&sslrootcert=own")
    ]
    assert roots == [str(ca_file), None, "own"]


def test_a_mistyped_name_is_refused_and_no_database_is_made(postgres, caplog):
    url = postgres.new_database().replace("test_", "tset_")
    with pytest.raises(SetupError, match=r'"tset_\w+" does not exist. Check the name'):
        schema.migrate(Settings(database_url=url))
    assert "waiting" not in caplog.text
    with pytest.raises(psycopg.OperationalError, match="does not exist"):
        psycopg.connect(url)


def test_a_servers_lax_or_strict_defaults_do_not_reach_our_transactions(postgres):
    url = Settings(database_url=postgres.new_database()).database
    theirs = {"default_transaction_isolation": "serializable", "synchronous_commit": "off"}
    for name, value in theirs.items():
        postgres.run(f"ALTER DATABASE {url.database} SET {name} = '{value}'")
    with closing(database.Database(url)) as opened, opened.write() as connection:
        ours = [connection.exec_driver_sql(f"SHOW {name}").scalar() for name in theirs]
    assert ours == ["read committed", "on"]


def test_a_server_that_is_frozen_at_the_start_is_named(postgres, impatient):
    settings = Settings(database_url=f"{postgres.new_database()}&connect_timeout=2")
    with postgres.stalled(), pytest.raises(SetupError, match="does not answer"):
        schema.migrate(settings)


def test_a_server_that_freezes_during_a_migration_is_noticed(postgres, impatient, monkeypatch):
    settings = Settings(database_url=f"{postgres.new_database()}&connect_timeout=2")
    stall, outcome = postgres.stalled(), []

    def frozen(_):
        stall.__enter__()
        until(lambda: outcome)

    monkeypatch.setattr(schema, "_migrate", frozen)
    try:
        with pytest.raises(SetupError, match="does not answer"):
            schema.migrate(settings)
    finally:
        outcome.append("ended")
        stall.__exit__(None, None, None)


@pytest.mark.parametrize("backend", ["postgres"])
def test_metrics_answer_and_report_a_database_that_is_down_or_frozen(idle, postgres, monkeypatch):
    monitor, reader = (new_key(idle, scope)[1] for scope in (Scope.METRICS, Scope.READ))
    assert "eegtriage_database_up 1.0" in idle.client.get("/metrics", headers=monitor).text
    monkeypatch.setattr(metrics, "PATIENCE_S", 0.3)
    with postgres.stalled():
        frozen = idle.client.get("/metrics", headers=monitor).text
    postgres.stop("fast")
    try:
        down = idle.client.get("/metrics", headers=monitor).text
        assert refusal(idle.client.get("/metrics", headers=reader))[0] == 403
        assert refusal(idle.client.get("/v1/models", headers=reader))[0] == 503
    finally:
        postgres.start()
    for text in (frozen, down):
        assert "eegtriage_database_up 0.0" in text
        assert "eegtriage_http_requests_total" in text
        assert "eegtriage_jobs" not in text


def test_a_demoted_primary_is_named_and_the_service_moves_to_the_new_one(tmp_path, monkeypatch):
    monkeypatch.setattr(readiness, "FRESH_S", 0)
    small = simulated_edf(seconds=10)
    with closing(Postgres(flush=False)) as primary:
        name = Settings(database_url=primary.new_database()).database.database
        with primary.standby() as standby:
            # The standby comes first, and must be passed over.
            hosts = ",".join(
                f"{each.replace('/', '%2F')}:5432" for each in (standby.host, primary.host)
            )
            with live_service(
                tmp_path, 1, database_url=f"postgresql://postgres@{hosts}/{name}"
            ) as live:
                before = upload(live.client, small, wait=60).headers["location"]
                primary.run("ALTER SYSTEM SET default_transaction_read_only = on")
                primary.run("SELECT pg_reload_conf()")
                until(lambda: not live.client.get("/readyz").is_success)
                for reply in (live.client.get("/readyz"), upload(live.client, small)):
                    assert reply.status_code == 503
                    assert "The database is read-only" in reply.json()["detail"]
                assert "eegtriage_database_up 0.0" in live.client.get("/metrics").text
                standby.promote()
                assert live.client.get(before).json()["status"] == "inconclusive"
                assert upload(live.client, small, wait=200).json()["status"] == "inconclusive"
                assert live.client.get("/readyz").is_success
