import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt

from eegtriage.recording import read_recording
from eegtriage.recording.filters import parse_filters
from tests.recording.exports import (
    LABELS,
    RATE,
    brainvision_header,
    codes,
    edf_bytes,
    read,
    table_text,
)
from tests.recording.matlab import dataset, level5

NONE = math.inf
SPELT = {
    "HP:0.1Hz LP:75Hz N:50Hz": (0.1, 75),
    "HP:0.500000Hz LP:45.000000Hz RF:50Hz": (0.5, 45),
    "HP: DC; LP: 417 Hz": (0, 417),
    "HP:0Hz LP:0Hz N:0Hz": (0, NONE),
    "HP:0,53 Hz LP:15,0 Hz": (0.53, 15),
    "hp=.5 lp=15": (0.5, 15),
    "HP5Hz,LP15Hz": (5, 15),
    "HP:10s LP:1kHz": (0.016, 1000),
    "HP:30ms": (5.305, NONE),
    "TC 0.3 s HF 70 Hz": (0.531, 70),
    "TC:0.03": (5.305, NONE),
    "Time constant = 0.1 sec": (1.592, NONE),
    "LFF 1 HFF 15": (1, 15),
    "LF:1.6Hz HF:70Hz": (1.6, 70),
    "HPF 5.3Hz; LPF 70Hz": (5.3, 70),
    "High-pass filter at 5 Hz": (5, NONE),
    "Highpass: 2 Hz Lowpass: off Notch: 50 Hz": (2, NONE),
    "HP: off LP: 15": (0, 15),
    "LP: none, 50 Hz notch": (0, NONE),
    "Low cutoff [s]: 0.03 High cutoff [Hz]: 35": (5.305, 35),
    "5 Hz high-pass, 15 Hz low-pass": (5, 15),
    "0.5-15Hz": (0.5, 15),
    "BP 1 - 15": (1, 15),
    "Bandpass 3 Hz to 30 Hz": (3, 30),
    "DC-100 Hz": (0, 100),
    "Hochpass 5 Hz Tiefpass 70 Hz": (5, 70),
    "HP:70Hz LP:0.5Hz": (0.5, 70),
    "HP:NaN LP:-1": (0, NONE),
    "Notch 48-52 Hz": (0, NONE),
    "Notch filter 48-52 Hz": (0, NONE),
    "BS:45-55Hz": (0, NONE),
    "N:50/60Hz": (0, NONE),
    "No filtering": (0, NONE),
    "2020-03": (0, NONE),
}


@pytest.mark.parametrize("text", SPELT)
def test_spellings(text):
    band = parse_filters(text)
    assert (band.high_pass_hz, band.low_pass_hz) == pytest.approx(SPELT[text], abs=1e-3)


@given(
    st.text()
    | st.lists(
        st.sampled_from(["HP", "LP", "TC", ":", "-", "1", "9e99", ".5", "Hz", "s", "(", "]", "dc"])
    ).map("".join)
)
def test_any_text_gives_a_band(text):
    band = parse_filters(text)
    assert 0 <= band.high_pass_hz <= band.low_pass_hz


# Simulated, with power that falls as EEG's does.
_SPECTRUM = np.fft.rfft(np.random.default_rng(0).normal(0, 40, (5, 40 * RATE)))
PINK = np.fft.irfft(_SPECTRUM / np.fft.rfftfreq(40 * RATE, 1 / RATE).clip(0.5) ** 0.7)
LOW = sosfilt(butter(2, 15, fs=RATE, output="sos"), PINK)
HIGH = sosfilt(butter(1, 5.3, "high", fs=RATE, output="sos"), PINK)


def brainvision(signal, amplifier="10  250", software="", unit="s"):
    titles = f"Low Cutoff [{unit}]   High Cutoff [Hz]   Notch [Hz]"
    lines = ["[Comment]", "Channels", "-----", f"#  Name  Phys. Chn.  Resolution / Unit  {titles}"]
    lines += [f"{n}  EEG {s}  {n}  0.1 µV  {amplifier}  Off  0" for n, s in enumerate(LABELS, 1)]
    lines += ["", "S o f t w a r e  F i l t e r s", "=====", f"#  {titles}" * bool(software)]
    lines += [f"{n}  {software}  50" for n in range(1, 6) if software]
    lines += ["", "Impedance [kOhm] at 16:12:27 :", "1:  5", "2  5  7"]
    return [brainvision_header() + "\n".join(lines), np.rint(signal.T * 10).astype("<i2").tobytes()]


def edf(signal, filters=""):
    return edf_bytes(signal, seconds=40, filters=filters)


def described(signal, filters):
    return [edf(signal), f'{{"EEGReference": "n/a", "SoftwareFilters": {filters}}}']


def history(signal, text):
    return [level5(dataset(data=signal.astype("f4"), pnts=signal.shape[1], history=text))]


CHANNELS = "name\tlow_cutoff\thigh_cutoff\n" + "".join(f"{site}\t0.1\t15\n" for site in LABELS)
LOW_PASS, HIGH_PASS = "15 Hz low-pass", "5.3 Hz high-pass"
STATED = {
    "EDF": ([edf(LOW, "HP:0.5Hz LP:15Hz")], LOW_PASS),
    "EDF, one channel": ([edf(HIGH, ["", "", "HP:5.3Hz", "", ""])], "on F7"),
    "EDF, a time constant": ([edf(HIGH, "TC:0.03s")], "0.03 s"),
    "the amplifier's table": (brainvision(LOW, "DC  15"), LOW_PASS),
    "the software's table": (brainvision(HIGH, software="0.03003  70"), HIGH_PASS),
    "a table in hertz": (brainvision(HIGH, "5.3  Off", unit="Hz"), HIGH_PASS),
    "EEGLAB": (history(LOW, "EEG = pop_eegfiltnew(EEG, 'locutoff',1,'hicutoff',15);"), LOW_PASS),
    "EEGLAB, by position": (history(HIGH, "EEG = pop_eegfiltnew(EEG, 5.3, [], 826);"), HIGH_PASS),
    "text": (["Low-pass filter: 15 Hz\n" + table_text(LOW)], LOW_PASS),
    "channels.tsv": ([edf(LOW), CHANNELS], LOW_PASS),
    "a named filter": (described(LOW, '{"LowPassFilter": {"Order": 2, "Cutoff": 15}}'), LOW_PASS),
    "a named cutoff": (described(HIGH, '{"FIR": {"highpass (Hz)": "5.3"}}'), HIGH_PASS),
    "a band": (described(LOW, '{"Band-pass": {"low cutoff": 1, "high cutoff": 15}}'), LOW_PASS),
    "a pair": (described(LOW, '{"bandpass": {"cutoff (Hz)": [1, 15]}}'), LOW_PASS),
    "free text": (described(LOW, '"low-pass at 15 Hz"'), LOW_PASS),
}


@pytest.mark.parametrize(("parts", "named"), STATED.values(), ids=STATED)
def test_a_stated_filter_in_the_band_is_an_obstacle(tmp_path, parts, named):
    (obstacle,) = read(tmp_path, *parts).obstacles
    assert (obstacle.code, named in obstacle.message) == ("band_limited", True), obstacle.message


HARMLESS = {
    "ordinary": [edf(PINK, "HP:1Hz LP:35Hz N:50Hz")],
    "0.3 s": [edf(PINK, "TC 0.3s HF 70Hz")],
    "on another channel": [
        edf_bytes([*PINK, PINK[0]], [*LABELS, "EMG"], seconds=40, filters=[""] * 5 + ["HP:10Hz"])
    ],
    "seconds, and 0 for none": brainvision(PINK, "10  0"),
    "a notch": history(PINK, "EEG = pop_eegfiltnew(EEG, 'locutoff',48,'hicutoff',52,'revfilt',1);"),
    "BIDS's example": described(
        PINK,
        '{"Anti-aliasing filter": {"half-amplitude cutoff (Hz)": 500, "Roll-off": "6dB/Octave"},'
        '"Highpass": {"cutoff (Hz)": 0.1, "poles": 2, "type": "2nd order"},'
        '"Notch": {"low": 48, "high": 52}}',
    ),
}


@pytest.mark.parametrize("parts", HARMLESS.values(), ids=HARMLESS)
def test_ordinary_settings_pass_in_silence(tmp_path, parts):
    recording = read(tmp_path, *parts)
    assert (recording.obstacles, codes(recording)) == ((), {"unknown_reference"})


@pytest.mark.parametrize("filters", ["LP:15Hz", "HP:10Hz"])
def test_a_header_that_the_spectrum_belies_is_a_warning(tmp_path, filters):
    recording = read(tmp_path, edf(PINK, filters))
    assert (recording.obstacles, "filter_not_seen" in codes(recording)) == ((), True)


@pytest.mark.parametrize(
    ("stated", "design"), [("LP:15Hz", (2, 15, "low")), ("HP:5.3Hz", (1, 5.3, "high"))]
)
def test_real_eeg_tells_a_true_header_from_a_false_one(data, tmp_path, stated, design):
    signal = read_recording(data / "eegmat/Subject04_1.edf").segments[0].signal_uv[:, :16_000]
    filtered = sosfilt(butter(*design, fs=100, output="sos"), signal)
    true, false = (
        read(tmp_path, edf_bytes(each, seconds=160, filters=stated)) for each in (filtered, signal)
    )
    assert (len(true.obstacles), len(false.obstacles)) == (1, 0)
