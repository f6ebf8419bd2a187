"""Equipment and state are not injury."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from benchmarks.injection import band_noise
from eegtriage.artifacts import clean
from eegtriage.recording import FRONTAL_SITES, from_array
from tests.artifacts.signals import (
    BLINK_FIELD,
    RATE_HZ,
    TIME_S,
    cleaned,
    codes,
    noise,
    problems,
    resting,
)


def between(low_hz, high_hz, rows=1):
    return band_noise(np.random.default_rng(0), (rows, TIME_S.size), RATE_HZ, low_hz, high_hz)


def with_ears(change):
    """Recorded against a third electrode, so that reading must re-reference."""
    ears_uv = 5 * noise(1.5, seed=9, rows=2)
    recorded_uv = np.vstack([resting() + ears_uv.mean(axis=0), ears_uv])
    change(recorded_uv)
    recording = from_array(recorded_uv, RATE_HZ, (*FRONTAL_SITES, "A1", "A2"), reference=None)
    assert recording.reading.rereferenced
    return clean(recording, min_epochs=8)


@pytest.mark.parametrize(
    ("kind", "hz", "order", "is_limited"),
    [
        *(("low", hz, order, True) for hz, order in ((6, 8), (10, 2), (14, 2), (14, 4), (20, 6))),
        *(("high", hz, 4, True) for hz in (2.5, 5)),
        *(("low", 35, 4, False), ("high", 1, 2, False)),
    ],
)
def test_a_filter_in_the_scored_band_needs_no_header(kind, hz, order, is_limited):
    cleaning = cleaned(sosfilt(butter(order, hz, kind, fs=RATE_HZ, output="sos"), resting()))
    assert ("band_limited" in codes(cleaning)) == is_limited
    assert cleaning.usable != is_limited


@pytest.mark.parametrize(("rms_uv", "is_noisy"), [(2, False), (20, True), (60, True)])
def test_slow_noise_at_every_site_is_the_references(rms_uv, is_noisy):
    assert codes(cleaned(resting() + rms_uv * between(1.5, 5))) == ["noisy_reference"] * is_noisy


def test_a_loose_ear_is_named():
    def loosen(recorded_uv):
        recorded_uv[6] += 60 * between(1, 6)[0]

    (notice,) = with_ears(loosen).notices
    assert (notice.code, "A2" in notice.message) == ("noisy_reference", True)


def test_sound_ears_raise_nothing():
    assert with_ears(lambda _: None).notices == ()


@pytest.mark.parametrize("noise_uv", [0.1, 0.5, 1])
@pytest.mark.parametrize("exponent", [0, 1])
def test_re_referencing_does_not_revive_a_dead_electrode(noise_uv, exponent):
    def kill(recorded_uv):
        recorded_uv[0] = noise_uv * noise(exponent, seed=4, rows=1)

    cleaning = with_ears(kill)
    assert (cleaning.usable, problems(cleaning)) == (False, {"Fp1": "dead"})


def test_nor_one_that_drops_out_for_a_while():
    def drop(recorded_uv):
        recorded_uv[0, 20 * RATE_HZ : 45 * RATE_HZ] = 0.3 * noise(0, rows=1, size=25 * RATE_HZ)

    epochs = with_ears(drop).quality.epochs
    assert epochs
    assert not any(epoch.start_s < 44.5 and epoch.end_s > 20.5 for epoch in epochs)


@pytest.mark.parametrize("exponent", [1, 2])
@pytest.mark.parametrize("own", [0.2, 1])
@pytest.mark.parametrize("seconds", [25, 70])
def test_shared_noise_is_not_eeg_at_any_length(exponent, own, seconds):
    signal_uv = 20 * (noise(exponent, 1, 1) + own * noise(exponent, 2))
    cleaning = cleaned(signal_uv[:, : seconds * RATE_HZ])
    assert (cleaning.usable, "not_eeg" in codes(cleaning)) == (False, True)


@pytest.mark.parametrize("rows", [slice(None), [2]], ids=["everywhere", "at one temple"])
def test_steady_mild_muscle_is_a_warning(rows):
    signal_uv = resting()
    signal_uv[rows] += 8 * between(20, 80, 5)[rows]
    cleaning = cleaned(signal_uv)
    assert (cleaning.usable, codes(cleaning)) == (True, ["steady_muscle"])


@pytest.mark.parametrize("hz", [0.4, 1])
def test_eyes_that_never_stop_are_not_their_own_background(hz):
    roving = 50 * np.outer((0.3, -0.3, 1, -1, 0), np.sin(2 * np.pi * hz * TIME_S + np.sin(TIME_S)))
    cleaning = cleaned(resting() + roving)
    assert not cleaning.usable
    assert "eye movements" in cleaning.notices[0].message


@pytest.mark.parametrize(
    ("has_alpha", "blinks", "is_open"),
    [(False, True, True), (True, True, False), (False, False, False)],
)
def test_open_eyes_blink_and_have_no_alpha(has_alpha, blinks, is_open):
    waxing = np.exp(0.3 * between(0.02, 0.3))
    signal_uv = resting() if has_alpha else 8 * waxing * (noise(1.3, 1, 1) + 0.7 * noise(1.3, 2))
    signal_uv += blinks * 150 * BLINK_FIELD * np.exp(-0.5 * ((TIME_S % 9 - 4) / 0.08) ** 2)
    assert ("eyes_may_be_open" in codes(cleaned(signal_uv))) == is_open


def test_a_reference_that_swamps_the_eeg_prevents_scoring():
    cleaning = cleaned(resting() + 120 * between(1.5, 5))
    assert (cleaning.usable, codes(cleaning).count("noisy_reference")) == (False, 1)
