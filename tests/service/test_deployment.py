"""The Compose file, the health check and the manual agree with the code."""

import re
import runpy
import sys
from http.client import HTTPConnection
from pathlib import Path

import pytest
import typer.main
import yaml

from eegtriage.cli import app
from eegtriage.service.settings import VARIABLES, Settings

ROOT = Path(__file__).parents[2]
COMPOSE = (ROOT / "docker" / "compose.yaml").read_text()
MANUAL = (ROOT / "docs" / "deployment.md").read_text()
SERVICES = yaml.safe_load(COMPOSE)["services"]


def test_each_variable_that_is_named_is_a_setting():
    text = COMPOSE + MANUAL + (ROOT / "Dockerfile").read_text()
    assert set(re.findall(r"EEGTRIAGE_[A-Z][A-Z0-9_]*", text)) <= VARIABLES


def test_the_manual_lists_every_setting_with_its_default():
    rows = dict(re.findall(r"^\| `(EEGTRIAGE_\w+)` \| ([^|]*)\|", MANUAL, re.MULTILINE))
    assert rows.keys() == VARIABLES
    for name, field in Settings.model_fields.items():
        if isinstance(field.default, int | str | Path):
            assert f"`{field.default}`" in rows[f"EEGTRIAGE_{name.upper()}"]


def test_no_secret_has_a_default():
    secrets = {
        (name, value)
        for service in SERVICES.values()
        for name, value in service["environment"].items()
        if re.search("PASSWORD|KEY", name) and value
    }
    assert {name for name, _ in secrets} == {"POSTGRES_PASSWORD", "PGPASSWORD", "EEGTRIAGE_API_KEY"}
    assert all(re.fullmatch(r"\$\{\w+:\?.*\}", value) for _, value in secrets)


@pytest.mark.parametrize("name", ["migrate", "api", "worker"])
def test_a_service_has_a_valid_command_and_time_to_drain(name):
    command, *arguments = SERVICES[name]["command"]
    typer.main.get_command(app).commands[command].make_context(command, arguments)
    grace_s = int(SERVICES[name]["stop_grace_period"].removesuffix("s"))
    assert grace_s > Settings.model_fields["drain_s"].default


@pytest.mark.parametrize("backend", ["sqlite"])
def test_the_health_check_passes_on_200_alone(idle, monkeypatch):
    def to_the_test_service(host, _, **options):
        return HTTPConnection(host, idle.client.base_url.port, **options)

    def probe(path):
        monkeypatch.setattr(sys, "argv", ["probe.py", path])
        with pytest.raises(SystemExit) as ending:
            runpy.run_path(str(ROOT / "docker" / "probe.py"))
        return ending.value.code

    monkeypatch.setattr("http.client.HTTPConnection", to_the_test_service)
    assert probe("/healthz") == 0
    assert "Not ready: workers." in probe("/readyz")
