from dataclasses import replace

import numpy as np
import pytest

from benchmarks.injection import band_noise
from eegtriage.artifacts import clean, review, scan
from eegtriage.artifacts.catalogue import SCREENS
from eegtriage.artifacts.check import Screen
from eegtriage.artifacts.review import findings
from eegtriage.artifacts.rhythm import rhythm as rhythm_of
from eegtriage.artifacts.types import ReviewSpan
from eegtriage.recording.types import LeftOutSpan
from tests.artifacts.patterns import FINDINGS, LEFT, RIGHT, discharges, during, rhythm, slow_waves
from tests.artifacts.signals import BLINK_FIELD, RATE_HZ, TIME_S, cleaned, codes, recorded, resting


def names(signal_uv):
    return [finding.name for finding in findings(cleaned(signal_uv).quality.review)]


def test_every_screen_has_a_case():
    assert set(FINDINGS) == {screen.kind for screen in SCREENS}


@pytest.mark.parametrize("kind", FINDINGS)
def test_each_pattern_is_found_as_its_own_kind_first(kind):
    cleaning = cleaned(FINDINGS[kind]())
    first = next(findings(cleaning.quality.review))
    assert first.spans[0].kind == kind
    assert codes(cleaning)[0] == "needs_expert_review"
    assert first.name in cleaning.notices[0].message


@pytest.mark.parametrize("period_s", [0.5, 1, 3])
@pytest.mark.parametrize(
    ("field", "name"),
    [
        (np.ones((5, 1)), "generalised periodic discharges"),
        (LEFT, "lateralised periodic discharges on the left"),
        (RIGHT, "lateralised periodic discharges on the right"),
    ],
    ids=["generalised", "left", "right"],
)
def test_periodic_discharges_are_placed_in_time_and_space(period_s, field, name):
    cleaning = cleaned(resting() + discharges(period_s, field) * during(30, 60))
    (found,) = (f for f in findings(cleaning.quality.review) if "periodic" in f.name)
    assert found.name == name
    assert (found.spans[0].start_s, found.spans[-1].end_s) == pytest.approx((30, 60), abs=3.5)


@pytest.mark.parametrize("hz", [0.8, 1.5, 3.5])
def test_rhythmic_delta_across_its_range(hz):
    found = names(resting() + rhythm(hz, LEFT) * during(30, 45))
    assert found == ["lateralised rhythmic delta activity on the left"]


@pytest.mark.parametrize("kind", ["slowing", "low_voltage", "voltage_asymmetry", "attenuation"])
def test_a_background_is_judged_in_fifteen_seconds(kind):
    cleaning = cleaned(FINDINGS[kind]()[:, : 15 * RATE_HZ])
    assert kind in {span.kind for span in cleaning.quality.review}


@pytest.mark.parametrize("share", [0.1, 0.3, 0.5])
def test_a_loss_of_voltage_names_its_side_and_both_causes(share):
    cleaning = cleaned(resting() * np.array([[1], [share], [1], [share], [1]]))
    message = cleaning.notices[0].message
    assert "loss of voltage on the right" in message
    assert "from the brain" in message
    assert "contacts" in message
    assert all("brain can give" in n.message for n in cleaning.notices if "electrode" in n.code)


def test_slowing_on_one_side_is_not_a_loss_on_the_other():
    found = names(resting() + slow_waves(1.5, 7, LEFT))
    assert found == ["lateralised sustained slowing on the left"]


def heartbeat():
    beats = np.exp(-0.5 * ((TIME_S % 0.8 - 0.4) / 0.012) ** 2)
    return 60 * np.array([[0.7], [0.6], [1], [0.5], [0.6]]) * (beats - np.roll(beats, 6) / 2)


LOOKALIKES = {
    "heartbeat": heartbeat,
    "regular blinks": lambda: 150 * BLINK_FIELD * np.exp(-0.5 * ((TIME_S % 2 - 1) / 0.07) ** 2),
    "roving eyes": lambda: rhythm(0.9, np.array([[0.3], [-0.3], [1], [-1], [0]])),
    "one pulsing contact": lambda: discharges(field=np.eye(5)[:, [2]]),
    "one noisy contact": lambda: slow_waves(1, 7, np.eye(5)[:, [0]]),
    "a loose ear": lambda: 30 * band_noise(np.random.default_rng(0), TIME_S.shape, RATE_HZ, 1.5, 5),
    "drifting alpha": lambda: rhythm(11.5 - TIME_S / 40),
}


@pytest.mark.parametrize("name", LOOKALIKES)
def test_what_only_looks_alike_is_not_sent_to_review(name):
    assert names(resting() + LOOKALIKES[name]()) == []


@pytest.mark.parametrize("gain", [2, 8])
def test_gain_sends_no_one_to_review(gain):
    assert names(gain * resting()) == []


@pytest.mark.parametrize(
    ("reason", "kind", "is_seen"),
    [
        ("marked_bad", "rhythmic_delta", True),
        ("hyperventilation", "rhythmic_delta", False),
        ("hyperventilation", "periodic_discharges", True),
    ],
)
def test_a_marked_span_gives_no_epoch_and_is_screened_for_what_its_state_cannot_explain(
    reason, kind, is_seen
):
    recording = recorded(FINDINGS[kind]())
    left_out = (LeftOutSpan(start_s=25, end_s=55, reason=reason),)
    reading = recording.reading.model_copy(update={"left_out": left_out})
    quality = clean(replace(recording, reading=reading), min_epochs=8).quality
    assert not any(epoch.start_s < 55 and epoch.end_s > 25 for epoch in quality.epochs)
    assert bool(quality.review) == is_seen


def test_a_new_screen_needs_only_its_line_in_the_list(monkeypatch):
    toy = Screen("breach", "slow_waves", lambda block: ~block.unmarked(), "breach rhythm", "muscle")
    for module in (scan, review):
        monkeypatch.setattr(module, "SCREENS", (*SCREENS, toy))
    monkeypatch.setitem(review._BY_KIND, toy.kind, toy)
    cleaning = cleaned(resting())
    assert [span.kind for span in cleaning.quality.review] == ["breach"]
    assert "generalised breach rhythm" in cleaning.notices[0].message


def test_a_stored_span_without_a_kind_keeps_its_broad_name():
    (finding,) = findings([ReviewSpan(start_s=1, end_s=4, pattern="slow_waves")])
    assert finding.name == "large slow waves"


def test_rhythm_is_one_for_a_sine_and_low_for_pulses_and_noise():
    time_s = np.arange(400) / 100
    rows = [
        np.sin(2 * np.pi * 2.5 * time_s),
        np.exp(-0.5 * ((time_s % 0.8 - 0.4) / 0.03) ** 2),
        np.random.default_rng(0).normal(size=400),
    ]
    found = rhythm_of(np.array(rows), 100, 1, 4)
    assert (found.strength[0], found.hz[0]) == pytest.approx((1, 2.5), abs=0.01)
    assert (found.strength[1:] < 0.3).all()
