"""A client that was generated from the 0.1.0 OpenAPI document reads what is served today."""

import importlib
import json
import lzma
import subprocess
import sys
from pathlib import Path

import pytest

from eegtriage import assess, from_array
from eegtriage.recording import FRONTAL_SITES
from eegtriage.training.simulation import RATE_HZ, generate_eeg
from tests.artifacts.patterns import FINDINGS
from tests.artifacts.signals import recorded

RELEASED = lzma.decompress((Path(__file__).parent / "released/openapi-0.1.0.json.xz").read_bytes())
CONFIG = "post_hooks: []\npackage_name_override: released_client\n"


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    (folder / "openapi.json").write_bytes(RELEASED)
    (folder / "config.yaml").write_text(CONFIG)
    options = "--path openapi.json --config config.yaml --meta none"
    command = [sys.executable, "-m", "openapi_python_client", "generate", *options.split()]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield importlib.import_module("released_client.models")


@pytest.mark.parametrize("kind", FINDINGS)
def test_it_reads_each_finding(models, kind):
    result = assess(recorded(FINDINGS[kind]()), 30, min_epochs=8)
    assert kind in {span.kind for span in result.quality.review}
    read = models.Result.from_dict(result.model_dump(mode="json"))
    assert [each.pattern for each in read.quality.review] == [
        span.pattern for span in result.quality.review
    ]


def test_it_reads_a_result_with_blocks_and_would_notice_a_new_value(models):
    result = assess(from_array(generate_eeg(0, 300), RATE_HZ, FRONTAL_SITES), 30)
    fields = result.model_dump(mode="json")
    assert len(result.blocks) > 1
    assert models.Result.from_dict(fields).confidence == result.confidence
    with pytest.raises(ValueError, match="drowsy"):
        models.Result.from_dict(fields | {"label": "drowsy"})


def enumerations(node, path=()):
    if isinstance(node, dict):
        if "enum" in node:
            yield path, set(node["enum"])
        for key, child in node.items():
            yield from enumerations(child, (*path, key))
    elif isinstance(node, list):
        for child in node:
            yield from enumerations(child, path)


def test_no_released_enumeration_has_gained_a_value(shared):
    today = shared("sqlite", 0).client.get("/openapi.json").json()
    before, now = (
        dict(enumerations(document["components"]["schemas"]))
        for document in (json.loads(RELEASED), today)
    )
    assert len(before) > 10
    assert {path: now.get(path) for path in before} == before
