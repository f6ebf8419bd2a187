"""The manual against the code: each reference table in both directions, its links, its length."""

import ast
import re
from functools import cache
from pathlib import Path

import pytest
import typer.main

import eegtriage
from eegtriage.artifacts.catalogue import DETECTORS, SCREENS
from eegtriage.artifacts.notices import PROBLEMS
from eegtriage.base.methods import methods
from eegtriage.cli import app
from eegtriage.features.catalogue import FAMILIES
from eegtriage.recording.formats import FORMAT_NAMES
from eegtriage.service.problems import Unusable
from eegtriage.service.settings import VARIABLES
from eegtriage.training.accuracy.evaluation import FACTORS
from eegtriage.training.cohorts.bids import BidsSettings

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "app" / "eegtriage"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MAX_WORDS = 20_000


def text(page):
    return (ROOT / "docs" / f"{page}.md").read_text("utf-8")


def prose(path):
    return re.sub(r"(?ms)^```.*?^```", "", path.read_text("utf-8"))


def section(page, title):
    """With its subsections."""
    return re.search(rf"(?ms)^(#+) {title}\n(.*?)(?=^\1 |^## |\Z)", text(page))[2]


def quoted(words):
    return set(re.findall(r"`([^`]+)`", words))


def first_cells(page, title):
    return re.findall(r"(?m)^\| (.+?) \|.*\n(?!\|-)", section(page, title))


def listed(page, title):
    return quoted(" ".join(first_cells(page, title)))


@cache
def nodes(*packages):
    files = [file for package in packages for file in (SOURCE / package).rglob("*.py")]
    return [node for file in files for node in ast.walk(ast.parse(file.read_bytes()))]


def is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def assignments(*packages):
    """Each name with its value, also where one statement sets several."""
    for node in nodes(*packages):
        for target in node.targets if isinstance(node, ast.Assign) else ():
            names, values = (getattr(side, "elts", [side]) for side in (target, node.value))
            yield from zip(map(ast.unparse, names), values, strict=False)


def codes(kind, *packages):
    """The codes that calls of this class spell out, or name by a constant."""
    constants = dict(assignments(*packages))

    def spelt(node):
        if isinstance(node, ast.IfExp):
            return spelt(node.body) | spelt(node.orelse)
        if isinstance(node, ast.Name) and node.id.isupper():
            node = constants[node.id]
        return {node.value} if is_text(node) else set()

    return {
        code
        for call in nodes(*packages)
        if isinstance(call, ast.Call) and ast.unparse(call.func) == kind
        for given in (*call.args[:1], *(k.value for k in call.keywords if k.arg == "code"))
        for code in spelt(given)
    }


def commands(group, *path):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, *path, name)
        else:
            yield " ".join((*path, name)), command


COMMANDS = dict(commands(typer.main.get_command(app)))


def test_the_service_settings():
    assert listed("deployment", "Settings") == VARIABLES


def test_every_page_names_only_settings_that_exist():
    named = {name for page in PAGES for name in re.findall(r"EEGTRIAGE_\w+", prose(page))}
    assert named - VARIABLES == {"EEGTRIAGE_TEST_DATA"}


def test_the_cascades_settings():
    assert listed("cascade", "Settings") == set(methods()["cascade"].load("settings").model_fields)


@pytest.mark.parametrize("method", ["svm", "process", "variogram"])
def test_another_methods_settings_are_named(method):
    assert set(methods()[method].load("settings").model_fields) <= quoted(text("methods"))


def test_the_bids_settings():
    keys = re.findall(r"(?m)^(\w+) = ", section("training", "BIDS folders"))
    assert set(keys) == set(BidsSettings.model_fields)


def test_the_commands():
    assert listed("usage", "Commands") == set(COMMANDS)


def test_each_example_uses_a_real_command_and_its_options():
    whole = "\n".join(page.read_text("utf-8") for page in PAGES)
    examples = re.findall(r"(?m)(?:^|`)eegtriage ([a-z][^`#\n]*)(?:`|#|$)", whole)
    assert len(examples) > 20
    for example in examples:
        [command] = [c for name, c in COMMANDS.items() if f"{example} ".startswith(f"{name} ")]
        options = {option for parameter in command.params for option in parameter.opts}
        assert set(re.findall(r"--[\w-]+", example)) <= options, example


def test_the_python_names():
    assert listed("usage", "Python") | {"Recording"} == set(eegtriage.__all__)


def test_the_warnings_on_a_result():
    scoring = ("recording", "artifacts", "assessment", "plugins", "report", "service")
    raised = codes("Notice", *scoring) | {code for code, _ in PROBLEMS.values()}
    assert listed("clinician", "Warnings") == raised


def test_the_warnings_of_training():
    raised = codes("Notice", "training") | {f"confounded_by_{factor}" for factor in FACTORS}
    assert listed("training", "Warnings") == raised | {"no_better_than_chance"}


def test_the_error_codes():
    problems = {v.value for name, v in assignments("service") if name == "code" and is_text(v)}
    raised = (
        problems
        | set(Unusable.other_codes)
        | codes("Failure", "service")
        | codes("InputError", "recording")
    )
    assert listed("api", "Errors") | listed("input", "Refusals") == raised


def test_the_formats():
    assert [name.lower() for name in first_cells("input", "Formats")] == [
        name.lower() for name in FORMAT_NAMES
    ]


def test_the_screens_detectors_and_electrode_problems():
    assert listed("artifacts", "Screens") == {screen.kind for screen in SCREENS}
    assert listed("artifacts", "Detectors and epochs") == {each.type for each in DETECTORS}
    assert listed("artifacts", "Electrodes and conditions") == set(PROBLEMS)


def test_the_feature_families():
    assert listed("features", "Families") == {family.name for family in FAMILIES}


def test_the_newest_migration_is_the_stated_one():
    newest = max(file.name[:4] for file in (ROOT / "migrations" / "versions").glob("*.py"))
    assert re.search(rf"(?m)Alembic revision .* {newest} \|$", text("architecture"))


@pytest.mark.parametrize("page", ["architecture", "papers", "cascade"])
def test_each_module_that_is_named_exists(page):
    names = re.findall(r"`(\w+/[\w/]*\.py)`", text(page))
    assert [name for name in names if not any(SOURCE.glob(f"**/{name}"))] == []


def links(page):
    for target in re.findall(r'(?:\]\(|src=")([^)"]+)', prose(page)):
        if "://" not in target:
            name, _, anchor = target.partition("#")
            yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_resolves(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_every_page_is_two_clicks_from_the_readme():
    starts = {file for file, _ in links(PAGES[0]) if file in PAGES}
    reached = {file for start in starts for file, _ in links(start)}
    assert set(PAGES[1:]) - starts - reached == set()


def test_the_manual_stays_short():
    assert sum(len(page.read_text("utf-8").split()) for page in PAGES) < MAX_WORDS
