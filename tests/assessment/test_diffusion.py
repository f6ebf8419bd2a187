import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from eegtriage.assessment import Result, assess
from eegtriage.base.methods import PACKAGES
from eegtriage.recording import FRONTAL_SITES, from_array
from eegtriage.training.simulation import RATE_HZ
from tests.training.two_class_cohorts import noise, recording_of, signal_uv


def screen(recording):
    return assess(recording, method="diffusion")


def codes(result):
    return [warning.code for warning in result.warnings]


def bump(signal, at_s, width_s, sizes_uv):
    time_s = np.arange(signal.shape[1]) / RATE_HZ
    return signal + np.outer(sizes_uv, np.exp(-0.5 * ((time_s - at_s) / width_s) ** 2))


def span_at(result, time_s):
    [span] = [span for span in result.flagged if span.start_s < time_s < span.end_s]
    return span


def test_a_spike_is_flagged_and_a_blink_is_set_apart():
    signal = bump(signal_uv(0, seconds=28), 8.2, 0.015, [-70, -70, -90, -90, -110])
    result = screen(recording_of(bump(signal, 20.2, 0.08, [250, 250, 90, 90, 130])))
    assert span_at(result, 8.2).artifacts == ()
    blink = next(span for span in result.diffusion.set_apart if span.start_s < 20.2 < span.end_s)
    assert ("vem" in blink.artifacts, blink.reason) == (True, "slow_swing")
    assert "spans_flagged" in codes(result)
    found = result.diffusion
    assert len(found.times_s) == len(found.scores) == len(found.embedding) == 55
    assert Result.model_validate_json(result.model_dump_json()) == result


def test_no_flags_is_not_called_normal():
    result = screen(recording_of(signal_uv(0, seconds=28)))
    assert (result.flagged, result.category, result.label) == ((), None, "not_classified")
    assert codes(result) == ["screening_only"]


def test_times_count_through_gaps_and_flat_padding_is_not_flagged():
    signal = bump(signal_uv(0, seconds=28), 8.2, 0.015, [-110] * 5)
    signal[:, -500:] = 0
    whole = recording_of(signal)
    later = replace(whole.segments[0], start_s=100.0)
    again = [replace(f, start_s=f.start_s + 100, end_s=f.end_s + 100) for f in whole.faults]
    result = screen(
        replace(whole, segments=(*whole.segments, later), faults=(*whole.faults, *again))
    )
    assert result.flagged == (span_at(result, 8.2), span_at(result, 108.2))
    assert not [time_s for time_s in result.diffusion.times_s if 25.5 < time_s < 100]


@pytest.mark.parametrize(
    ("make", "code"),
    [
        (noise, "not_eeg"),
        (lambda: recording_of(np.zeros((5, 10_000))), "dead_electrode"),
        (lambda: recording_of(signal_uv(0) * [[0], [1], [1], [1], [1]]), "faulty_sites"),
        (lambda: recording_of(signal_uv(0, seconds=10)), "recording_too_short"),
    ],
)
def test_bad_signal_is_inconclusive(make, code):
    result = screen(make())
    assert (result.status, result.flagged, result.diffusion) == ("inconclusive", None, None)
    assert code in codes(result)


def test_a_dead_extra_site_is_left_out_and_named():
    signal = np.vstack([signal_uv(0), np.zeros((1, 10_000))])
    result = screen(from_array(signal, RATE_HZ, [*FRONTAL_SITES, "T10"], sites=None))
    assert "T10" not in result.diffusion.sites
    assert "T10 (dead)" in result.warnings[codes(result).index("sites_left_out")].message


def test_real_spike_wave_is_flagged_and_sent_for_review(data):
    files = [data / "spikes" / f"EEG_{name}.txt" for name in ("background", "absence")]
    background, absence = (np.loadtxt(file, skiprows=1).T[:19] for file in files)
    signal = np.hstack([background, background[:, ::-1], background, absence, background])
    result = screen(from_array(signal, 256, files[0].read_text().split()[:19], sites=None))
    start_s = 3 * background.shape[1] / 256
    assert span_at(result, start_s + 3).start_s == pytest.approx(start_s, abs=1)
    assert "needs_expert_review" in codes(result)


def test_applying_any_method_loads_no_scikit_learn():
    modules = ", ".join(
        f"{package}.{part}" for package in PACKAGES for part in ("assessment", "report")
    )
    script = f"import sys, {modules}; sys.exit('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
