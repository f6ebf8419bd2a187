"""What a report says and draws, checked against the result, the model and the signal."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegtriage.artifacts import clean
from eegtriage.assessment import assess
from eegtriage.base.values import Notice
from eegtriage.recording import FRONTAL_SITES, read_recording
from eegtriage.recording.types import Segment
from eegtriage.report import Case, render_html, wording
from eegtriage.report.compose import compose
from eegtriage.report.document import Figure, Table, Text
from eegtriage.report.figures.scores import beside
from eegtriage.report.figures.timeline import timeline
from eegtriage.report.figures.traces import traces
from eegtriage.report.picture import BLUE, MM, Path
from eegtriage.report.sections.cascade import cut, in_hundredths
from tests.report import cases


def blocks(case, title, kind):
    (section,) = (each for each in compose(case).sections if each.title == title)
    return [block for block in section.blocks if isinstance(block, kind)]


def titles(case):
    return [section.title for section in compose(case).sections]


def value(text):
    return float(text.replace("−", "-"))


def lines(figure, least=20):
    paths = (mark for mark in figure.picture.marks if isinstance(mark, Path))
    return [np.array(path.points) for path in paths if len(path.points) >= least]


def test_a_call_for_review_outranks_category_1():
    case = cases.edited(cases.review(), category=1, label="no_injury_pattern")
    summary = compose(case).summary
    assert summary.headline == "Needs expert review; no injury pattern found"
    assert summary.tone == summary.actions[0].tone == "alert"
    assert titles(case)[0] == "For expert review"
    shown = [figure.title for figure in blocks(case, "For expert review", Figure)]
    assert len(shown) == len(case.result.quality.review) == 2
    for span in case.result.quality.review:
        assert any(wording.span(span) in title for title in shown)


def test_an_inconclusive_report_leads_with_what_to_fix_and_shows_no_score():
    case = cases.dead_electrode()
    first = compose(case).summary.actions[0]
    assert (first.title, "F7" in first.text) == ("What to fix", True)
    assert titles(case) == ["The recording", "How the file was read", "Versions and intended use"]


@pytest.mark.parametrize("make", [cases.noisy, cases.structural_only, cases.norms_only])
def test_no_category_never_looks_reassuring(make):
    summary = compose(make()).summary
    assert summary.tone == "caution"
    assert "ruled out" in summary.meaning


def test_a_screen_without_flags_does_not_look_reassuring():
    summary = compose(cases.edited(cases.diffusion(), flagged=(), warnings=())).summary
    assert (summary.headline, summary.tone) == ("No unusual stretches flagged", "caution")


def test_an_unknown_warning_is_not_buried():
    case = cases.edited(cases.clean(), warnings=(Notice(code="new", message="Look."),))
    assert [action.text for action in compose(case).summary.actions] == ["Look."]


def test_another_methods_graver_finding_reaches_the_top():
    texts = [action.text for action in compose(cases.followed_up()).summary.actions]
    assert [text.partition(":")[0] for text in texts] == ["Diffusion screen", "PROCESS"]
    flags_alone = cases.edited(cases.diffusion(), warnings=()).result
    (action,) = compose(replace(cases.clean(), companions=[flags_alone])).summary.actions
    assert action.title == "Read the flagged stretches"


@pytest.mark.parametrize("make", [cases.clean, cases.injured])
def test_the_printed_contributions_add_up_to_the_score(make):
    case = make()
    tables = blocks(case, "What moved the scores", Table)
    for table, task in zip(tables, ("structural", "functional"), strict=True):
        *terms, total = (value(row[2]) for row in table.rows)
        assert sum(terms) == pytest.approx(total, abs=1e-9)
        score = 50 + 100 / math.pi * math.atan(total / getattr(case.model, task).scale)
        assert score == pytest.approx(getattr(case.result, task).score, abs=0.1)


@given(st.lists(st.floats(-500, 500), min_size=1, max_size=9))
def test_rounding_keeps_the_sum_and_moves_no_term_by_more_than_a_hundredth(terms):
    rounded = in_hundredths(terms)
    assert sum(rounded) == round(100 * sum(terms))
    assert np.abs(np.array(rounded) - 100 * np.array(terms)).max() <= 1


def test_another_model_explains_nothing():
    case = replace(cases.clean(), model=cases.functional_only().model)
    assert blocks(case, "What moved the scores", Table) == []
    assert "not available" in blocks(case, "What moved the scores", Text)[0].text


def test_rounding_hides_no_side_of_a_threshold_and_claims_no_certainty():
    assert beside(41.02, 41.04) == ("41.02", "41.04")
    assert [wording.percent(p) for p in (0, 0.5, 0.999)] == ["<1%", "50%", ">99%"]


def test_the_head_map_shows_each_z_score_on_its_own_side():
    case = cases.injured()
    labels = blocks(case, "Beside healthy people", Figure)[0].picture.labels
    left, right = (next(k for k, it in enumerate(labels) if it.text == s) for s in ("F7", "F8"))
    assert labels[left].x < labels[right].x
    for index, site in ((left, "F7"), (right, "F8")):
        pairs = [f"{a}-{b}" for a, b in combinations(FRONTAL_SITES, 2) if site in (a, b)]
        z = np.mean([case.result.features[f"relative_power.delta.{pair}"].z for pair in pairs])
        assert value(labels[index + 1].text) == pytest.approx(z, abs=0.05)


def test_the_spectrum_comes_from_the_epochs_that_were_scored():
    whole = cases.clean().recording
    (signal_uv,) = (segment.signal_uv for segment in whole.segments)
    parts = (Segment(3.337, signal_uv[:, :5003]), Segment(70.01, signal_uv[:, 7001:]))
    for recording in (whole, replace(whole, segments=parts)):
        cleaning = clean(recording)
        np.testing.assert_array_equal(cut(recording, cleaning.quality.epochs), cleaning.epochs_uv)
    assert cut(cases.noisy().recording, cases.clean().result.quality.epochs) is None


@pytest.mark.parametrize(("peak_uv", "sensitivity"), [(3, 7), (40, 7), (200, 30)])
def test_traces_are_at_their_stated_scale_with_negative_up(peak_uv, sensitivity):
    case = cases.clean()
    wave_uv = -peak_uv * np.cos(2 * np.pi * np.arange(1000) / 100)
    recording = replace(case.recording, segments=(Segment(0, np.tile(wave_uv, (5, 1))),))
    figure = traces(recording, case.result, 0, "")
    assert figure.caption.startswith(f"15 mm/s and {sensitivity} µV/mm")
    x_mm, y_mm = lines(figure)[2].T / MM
    assert x_mm[100] - x_mm[0] == pytest.approx(15)
    assert y_mm[50] - y_mm[0] == pytest.approx(2 * peak_uv / sensitivity)


def test_no_trace_crosses_a_gap():
    case = cases.clean()
    signal_uv = case.recording.segments[0].signal_uv
    parts = (Segment(0, signal_uv[:, :300]), Segment(4, signal_uv[:, :1]), Segment(6, signal_uv))
    figure = traces(replace(case.recording, segments=parts), case.result, 0, "")
    assert [len(line) for line in lines(figure)] == [300, 400] * 5


def test_a_long_recordings_timeline_stays_small_and_counts_every_artifact():
    result = cases.clean().result
    blink = result.quality.artifacts[0]
    blinks = [blink.model_copy(update={"start_s": t, "end_s": t + 0.5}) for t in range(0, 36000, 3)]
    changes = {
        "quality": result.quality.model_copy(update={"artifacts": blinks}),
        "reading": result.reading.model_copy(update={"end_s": 36000}),
    }
    picture = timeline(result.model_copy(update=changes))
    assert len(picture.marks) < 600
    assert "12000, 6000 s in all" in picture.alt


def test_a_trend_joins_only_neighbours_from_the_same_model():
    case = cases.followed_up()
    (figure,), (table,) = (blocks(case, "Earlier results", kind) for kind in (Figure, Table))
    joined = [m for m in figure.picture.marks if isinstance(m, Path) and m.stroke == BLUE]
    assert sorted(len(path.points) for path in joined) == [1, 1, 1, 1, 2, 2]
    assert "another model" in table.rows[1][1]
    assert table.rows[1][2:] == table.rows[3][2:] == ["–", "–"]


def test_real_eeg_fills_every_section(data):
    recording = read_recording(data / "eegmat" / "Subject03_1.edf")
    case = Case(result=assess(recording, 20), model=cases.bundled(), recording=recording, age=20)
    assert len(titles(case)) == 6
    assert "not shown" not in render_html(case).lower()


@pytest.mark.parametrize(("confidence", "tone"), [(0.9, "calm"), (0.4, "caution")])
def test_a_doubtful_category_1_does_not_look_reassuring(confidence, tone):
    case = cases.edited(cases.clean(), confidence=confidence)
    assert (case.result.category, compose(case).summary.tone) == (1, tone)
