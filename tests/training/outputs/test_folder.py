import hashlib
import io
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from markdown_it import MarkdownIt
from PIL import Image

from eegtriage.base.errors import InputError
from eegtriage.model.base import ModelFile
from eegtriage.training.accuracy.evaluation import evaluate_outcome
from eegtriage.training.cohorts.cohort import LeftOut
from eegtriage.training.outputs.card import render_card
from eegtriage.training.outputs.folder import check_out_dir, write_outputs
from eegtriage.training.outputs.markup import table
from eegtriage.training.run import identify
from eegtriage.training.trainer import Outcome
from tests.training.listed import cohort_of, entry, predictions

CATEGORIES = np.repeat([1, 2, 3], 8)
HOSTILE = "<script>x</script> | [a](http://b) ![c](d) **e** `f` \x1b[2J\n# g &amp; _h_ \\"


class BareModel(ModelFile):
    method: str = "cascade"


def outcome_of(cohort, *, simulated=False, description=""):
    identity = identify(
        cohort, name="m", version="1", description=description, seed=0, simulated=simulated
    )
    score = (CATEGORIES + np.random.default_rng(0).uniform(-0.7, 0.7, 24)) / 4
    nested = {
        "structural": predictions(CATEGORIES == 3, score, 0.6),
        "functional": predictions(CATEGORIES > 1, score, 0.4),
    }
    optimistic = {"functional": {"leave_one_out": predictions(CATEGORIES > 1, CATEGORIES / 4)}}
    return Outcome(BareModel(**dict(identity)), nested, optimistic)


def warning_codes(outcome, cohort):
    return [notice.code for notice in evaluate_outcome(outcome, cohort, simulated=False).warnings]


def test_a_demonstration_models_figures_are_all_called_simulated(tmp_path):
    cohort = cohort_of(CATEGORIES)
    outcome = outcome_of(cohort, simulated=True)
    write_outputs(outcome, cohort, tmp_path, sections={"How it was made": "From *noise*."})
    card = (tmp_path / "card.md").read_text()
    assert "not for patient care" in card
    assert "not a cleared medical device" in card
    assert "## How it was made\n\nFrom *noise*." in card
    assert hashlib.sha256((tmp_path / "model.json").read_bytes()).hexdigest() in card
    headings = re.findall("^#+ .*", card[card.index("## Cohort") :], re.MULTILINE)
    assert len(headings) == 8
    assert all(heading.endswith("(simulated)") for heading in headings)
    assert "leave-one-out (optimistic)" in card
    plots = [(tmp_path / name).read_bytes() for name in re.findall(r"!\[.*\]\((.*)\)", card)]
    assert [Image.open(io.BytesIO(plot)).size for plot in plots] == [(920, 430)] * 4
    assert max(map(len, plots)) < 30_000
    stored = json.loads((tmp_path / "evaluation.json").read_text())
    assert stored["simulated"] is True
    assert stored["functional"]["nested_auc"] < 1
    assert stored["functional"]["optimistic"]["leave_one_out"]["auc"]["value"] == 1


def test_other_peoples_text_stays_text_in_the_card():
    cohort = cohort_of(CATEGORIES, [LeftOut(entry(99), HOSTILE)])
    outcome = replace(outcome_of(cohort, description=HOSTILE), nested={})
    card = render_card(evaluate_outcome(outcome, cohort, simulated=False), outcome.model, {})
    markdown = MarkdownIt().enable("table")
    shown = HOSTILE.replace("\x1b", "?").replace("\n", " ")
    inlines = [t.children for t in markdown.parse(card) if "script" in t.content]
    assert [[(c.type, c.content) for c in each] for each in inlines] == [[("text", shown)]] * 2
    assert "min_epochs | -0.5" in table(["min_epochs", "-0.5"], [])


@pytest.mark.parametrize(("categories", "warned"), [([3] * 6, True), ([1, 2, 3] * 2, False)])
def test_leaving_out_one_category_more_than_the_others_is_a_warning(categories, warned):
    cohort = cohort_of(CATEGORIES, [LeftOut(entry(99, c), "noisy") for c in categories])
    assert ("lopsided_left_out" in warning_codes(outcome_of(cohort), cohort)) == warned


def test_a_model_that_may_be_guessing_says_so():
    cohort = cohort_of(CATEGORIES)
    outcome = outcome_of(cohort)
    assert warning_codes(outcome, cohort) == ["few_people"]
    guess = replace(outcome, nested={"functional": predictions(CATEGORIES > 1, np.arange(24) % 2)})
    assert warning_codes(guess, cohort)[:2] == ["structural_not_assessed", "no_better_than_chance"]


def test_an_earlier_run_and_a_file_in_the_way_are_refused(tmp_path):
    (tmp_path / "model.json").write_text("earlier")
    cohort = cohort_of(CATEGORIES)
    with pytest.raises(InputError, match=r"already holds model.json"):
        write_outputs(outcome_of(cohort), cohort, tmp_path)
    with pytest.raises(InputError, match="Not a directory"):
        check_out_dir(tmp_path / "model.json" / "deeper")
    with pytest.raises(InputError, match="too long"):
        check_out_dir(tmp_path / "new" / ("x" * 300))
    assert [path.name for path in tmp_path.iterdir()] == ["model.json"]
    assert (tmp_path / "model.json").read_text() == "earlier"
