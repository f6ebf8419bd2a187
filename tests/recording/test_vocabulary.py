import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegtriage.recording.encodings import decode
from eegtriage.recording.marks.vocabulary import Kind, meaning_of

SPELLINGS = {
    "eyes_closed": "Eyes Closed|EYES CLOSED|eyesclosed|EyesClosed|eyes_closed|eyes-closed|Eye close"
    "|EC|ec1|Rest EC|RestEC|rest_eyes_closed|eyec|Close eyes|closed eyes|Eyes shut|E.C.|E/C"
    "|Eyes Closed: Every 1000 ms|instructed_toCloseEyes|Comment/Eyes closed|Pt eyes closed"
    "|Eyes closed start|Augen zu|Augen geschlossen|AZ|Yeux fermés|YF|Fermeture des yeux"
    "|Ojos cerrados|Occhi chiusi|Olhos fechados|Ogen dicht|Глаза закрыты|Закрытые глаза|閉眼"
    "|闭眼|눈 감기|Gözler kapalı|Oczy zamknięte|Awake, eyes closed|Eyes closed task"
    "|Eyes closed, lights off|Pre-HV eyes closed|Eyes closed, not asleep"
    "|Eyes closed, no movement|Eyes closed (pre)|task_EC"
    "|resting state eyes closed|task-rest_eyesclosed",
    "eyes_closed end": "Eyes closed end|EC stop|EC_off|End of eyes closed|ECEnd",
    "eyes_open": "Eyes Open|eyes opened|EyesOpen|EO|eo_2|eyeo|Open eyes|eye opening|Augen auf"
    "|Augen geöffnet|Yeux ouverts|Ojos abiertos|Occhi aperti|Глаза открыты|開眼|睁眼|눈 뜨기"
    "|Eyes open/close|Eyes close/open|開閉眼|E.O.|Eyes open, unable to close",
    "hyperventilation": "Hyperventilation|HYPERVENTILATION|Hyperventilating|hypervent|HV|HVT|H.V."
    "|HV Start|Begin HV|HV 1 Min|HV1Min|HV 00:30|HV on|HV good effort|Hyperpnée|HPN|Overbreathing"
    "|Hiperventilación|Iperventilazione|Гипервентиляция|過呼吸|过度换气|과호흡|HV, eyes closed"
    "|Over breathing|HV - no change",
    "hyperventilation end": "HV End|END HV|Stop hyperventilation|HV off|HV Ende|Fin HPN|過呼吸終了",
    "after_hyperventilation": "Post HV|POST HV 30 Sec|PostHV|post-hyperventilation|PHV|nach HV"
    "|HV recovery",
    "photic_stimulation": "Photic|Photic On - 3.0 Hz|Photic stimulation|PHOTO 10Hz|IPS|IPS 15 Hz"
    "|PS 8Hz|Flash 6 Hz|Strobe|Photostimulation|Fotostimulation|SLI|Фотостимуляция|光刺激"
    "|Stim 12 Hz|Photic 10 Hz, no driving",
    "photic_stimulation end": "Photic Off|IPS end|PHOTO OFF|Photic stimulation end|Post photic",
    "sleep": "Sleep stage 1|Sleep stage N2|Sleep stage R|Sleep stage 4|Stage 2|Stage II"
    "|N2|REM|Sleep|Sleep onset|asleep|Patient sleeping|Drowsy|drowsiness|Schlaf|Sommeil"
    "|Somnolence|入眠|Stage - N1|NREM2|sleep_stage_3",
    "awake": "Sleep stage W|Awake|Wake|Patient awake|Stage - W",
    "rest": "Rest|Resting state|baseline|rest_start|task-rest",
    "task": "Task|Task start|task_1|Oddball|Mental arithmetic|N-back|2-back task|Go/NoGo|Stroop"
    "|Memory task|Counting|Begin task",
    "task end": "Task end|oddball_stop",
    "marked_bad": "BAD|bad|BAD_movement|bad blink|Bad Interval|BadSegment|BADMUSCLE|Artifact"
    "|artefact"
    "|Movement artifact|Artefakt|EEG arousal artifact|Rejected|BAD_eyes_closed|BAD_not_usable|ARTF",
    "bad_channel": "Bad channel F7|F7 bad|BAD_F7|bad electrodes: Fp1, T3",
    "break": "boundary|BAD boundary|EDGE boundary|New Segment|Recording Resumed|Resume"
    "|DC Correction|Discontinuity|Buffer Overflow|LostSamples: 5",
    "pause": "Paused|Pause|Recording paused|Recording Gap",
    "recording_start": "Segment: REC START LTM+6 EEG|Start Recording|Recording starts",
    "other": "S 10|T0|254|R|Sync On|A1+A2 OFF|Sleep stage ?|Sleep deprived|No HV|HV not performed"
    "|Photic not done|pre HV|HV contraindicated|Photo taken|swallowing|Move|Badge scanned|ECG"
    "|EC electrode fixed|Eye movement|Blink|Lights off|New Montage - Montage 002|3 Hz spike-wave"
    "|Recording ends|Target Tone|HIV|Door open"
    "|REC|Eyelid flicker|Unable to open eyes|no artifact|artifact free|Eyes not closed|",
}


@pytest.mark.parametrize("expected", SPELLINGS)
def test_spellings(expected):
    meanings = {text: meaning_of(text) for text in SPELLINGS[expected].split("|")}
    kind, _, end = expected.partition(" ")
    wrong = {
        text: (each.kind.value, each.ends)
        for text, each in meanings.items()
        if each.kind != kind or (each.ends != bool(end) and kind not in ("other", "break"))
    }
    assert not wrong


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("Глаза открыты", "cp1251"), ("開眼", "cp932"), ("睁眼", "gbk"), ("눈 뜨기", "cp949")],
)
def test_a_legacy_code_page_is_no_obstacle(text, encoding):
    assert meaning_of(decode(text.encode(encoding))).kind == Kind.EYES_OPEN


@pytest.mark.parametrize(
    ("text", "elapsed_s"), [("HV 1 Min", 60), ("HV 01:30", 90), ("Post HV 30 Sec", 30), ("HV 2", 0)]
)
def test_counters(text, elapsed_s):
    assert meaning_of(text).elapsed_s == elapsed_s


@given(st.text() | st.text("1 :.sHV_", min_size=150))
def test_any_text_has_a_meaning(text):
    assert meaning_of(text).kind in Kind
