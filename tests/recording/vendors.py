"""Small writers of vendors' formats. Each gives the parts' bytes, by file name."""

import datetime
import io
import struct
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.recording.exports import LABELS, RATE, SIGNAL

START = datetime.datetime(2024, 3, 5, 14, 30, 15)
COUNTS = np.rint(SIGNAL * 10)
"""In steps of 0.1 uV."""


def _put(buffer, at, content):
    buffer[at : at + len(content)] = content


def nihon_kohden(marks=(), *, device=b"EEG-1100C V01.00", codes=range(5), blocks=(8,)):
    """`blocks` gives the seconds of each stretch between pauses."""

    def opening(*names):
        head = bytearray(0x17FE)
        for at, content in ((0, device), (0x81, device), (0x91, struct.pack("<BI", 1, 0x400))):
            _put(head, at, content)
        for at, name in zip((0x10, 0x20), names, strict=True):
            _put(head, at, name)
        _put(head, 0x40, START.strftime("%Y%m%d%H%M%S").encode())
        return head

    eeg, first = opening(b"", b"A.PNT"), 0
    eeg[0x411] = len(blocks)
    for number, seconds in enumerate(blocks):
        _put(eeg, 0x412 + 20 * number, struct.pack("<I", len(eeg)))
        eeg += struct.pack("<B25xHI6xB", 1, RATE, 10 * seconds, 5)
        eeg += b"".join(struct.pack("<B9x", code) for code in codes)
        signal = SIGNAL[:, first : (first := first + seconds * RATE)]
        steps = np.vstack([np.rint(signal / (6400 / 65536)), 0 * signal[0]])
        eeg += (steps.T + 32768).astype("<u2").tobytes()
    log = opening(b"A.PNT", b"A.CN2")
    entries = b"".join(
        (text.ljust(20, b"\0") + b"0000%02d" % second).ljust(45, b"\0") for second, text in marks
    )
    _put(log, 0x400, b"\x08" + device + bytes([0, len(marks), 0]) + entries)
    patient = opening(b"A.EEG", b"A.LOG")
    _put(patient, 0x660, b"1990/03/05")
    names = "".join(f"{code:04}={label}\r\n" for code, label in zip(codes, LABELS, strict=True))
    electrodes = f"[ELECTRODE]\r\n{names}\r\n[SYSTEM_SETUP]\r\nSystemReference=C3,C4\r\n"
    parts = {"a.EEG": eeg, "a.21E": electrodes.encode(), "a.LOG": log, "a.PNT": patient}
    return {name: bytes(content) for name, content in parts.items()}


def persyst(more="", file="a.dat"):
    # The map need not list the channels in order.
    labels = "".join(f"{label}-Ref={n}\n" for n, label in reversed(list(enumerate(LABELS, 1))))
    layout = (
        f"[FileInfo]\nFile={file}\nFileType=Interleaved\nSamplingRate={RATE}\nHeaderLength=0\n"
        "Calibration=0.1\nWaveformCount=5\nDataType=0\n\n[Patient]\nFirst=Zoë\n"
        f"BirthDate=03/05/1990\nTestDate=2024.03.05\nTestTime=14:30:15\n[ChannelMap]\n{labels}{more}"
    )
    return {"a.lay": layout.encode("cp1252"), "a.dat": COUNTS.T.astype("<i2").tobytes()}


def nicolet():
    header = (
        f"start_ts=2024-03-05 14:30:15.000\nnum_samples={SIGNAL.shape[1]}\nsample_freq={RATE}\n"
        f"conversion_factor=0.1\nnum_channels=5\nelec_names=[{','.join(LABELS)}]\nsample_bytes=2\n"
    )
    return {"a.head": header.encode(), "a.data": COUNTS.T.astype("<i2").tobytes()}


def neuroscan(dtype="<i2", *, counted=True, bad=()):
    head = bytearray(900 + 75 * 5)
    samples = COUNTS.T.astype(dtype).tobytes()
    _put(head, 0, b"Version 3.0")
    _put(head, 370, struct.pack("<H4xH", 5, RATE))
    _put(head, 864, struct.pack("<i", SIGNAL.shape[1] * counted))
    _put(head, 886, struct.pack("<i", len(head) + len(samples)))
    for at, label in zip(range(900, len(head), 75), LABELS, strict=True):
        _put(head, at, f"EEG {label}".encode())
        head[at + 14] = label in bad
        _put(head, at + 59, struct.pack("<f8xf", 20.48, 1))
    return {"a.cnt": bytes(head) + samples + struct.pack("<Bll", 2, 0, 0)}


def curry(marks=(), *, unit="uV", order="SAMP"):
    def listed(name, rows):
        body = "".join(f"{row}\n" for row in rows)
        return f"{name} START\n{name} END\n{name} START_LIST\t# x\n{body}{name} END_LIST\n\n"

    settings = {
        **{"DataByteOrder": "INTEL", "DataSampOrder": order, "AmplifierInfo": ""},
        **{"FileVersion": 800, "DataFormat": 6, "NumSamples": SIGNAL.shape[1], "NumTrials": 1},
        **{"NumChannels": 5, "SampleTimeUsec": 10**6 // RATE, "SampleFreqHz": RATE},
        **{"StartYear": 2024, "StartMonth": 3, "StartDay": 5, "StartHour": 14, "StartMin": 30},
        **{"StartSec": 15, "StartMillisec": 0},
    }
    lines = "".join(f"   {key} = {value}\n" for key, value in settings.items())
    header = (
        f"DATA_PARAMETERS START\n{lines}DATA_PARAMETERS END\n\nDEVICE_PARAMETERS START\n"
        f"   DataUnit = {unit}\n   NumChanThisGroup = 5\nDEVICE_PARAMETERS END\n\n"
        + listed("LABELS", [f"EEG {label}" for label in LABELS])
        + listed("SENSORS", [f"{10 * n} {-7 * n} 90" for n in range(5)])
        + listed("IMPEDANCE_VALUES", ["-1 " * 5])
    )
    rows = [f"{a * RATE} 0 7 -1 {a * RATE} {(a + b) * RATE} 0 0 0 0 0" for a, b, _ in marks]
    events = "POINT_KEYWORDS START\n" + listed("NUMBER_LIST", rows)
    events += listed("REMARK_LIST", [text for *_, text in marks])
    samples = (SIGNAL.T / {"uV": 1, "mV": 1000}[unit]).astype("<f4").tobytes()
    return {"a.cdt.dpa": header.encode(), "a.cdt": samples, "a.cdt.cef": events.encode()}


def mff(marks=(), *, pause_s=0):
    """A net of 32 sensors. With `pause_s`, the recording is paused after 4 s."""
    from mffpy.bin_writer import BinWriter
    from mffpy.writer import Writer

    start = START.replace(tzinfo=datetime.UTC)
    signal = np.zeros((33, SIGNAL.shape[1]), np.float32)
    signal[[0, 1, 10, 11, 16]] = SIGNAL
    with TemporaryDirectory() as folder:
        writer, samples = Writer(f"{folder}/a.mff"), BinWriter(RATE)
        samples.add_block(signal[:, : 4 * RATE].copy())
        samples.add_block(signal[:, 4 * RATE :].copy(), offset_us=pause_s * 10**6 or None)
        writer.addxml("fileInfo", recordTime=start)
        writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
        writer.addbin(samples)
        events = [
            {"beginTime": start + datetime.timedelta(seconds=a), "duration": b * 10**6, "code": c}
            for a, b, c in marks
        ]
        writer.addxml("eventTrack", name="a", trackType="EVNT", events=events)
        writer.write()
        return {f"a.mff/{path.name}": path.read_bytes() for path in Path(folder, "a.mff").iterdir()}


def nedf(marks=()):
    labels = "".join(f"<Channel{n}>{label}</Channel{n}>" for n, label in enumerate(LABELS, 1))
    names = "".join(f"<Trigger{n}>{text}</Trigger{n}>" for n, (_, text) in enumerate(marks, 1))
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion>"
        "<NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer>"
        "<EEGSettings><TotalNumberOfChannels>5</TotalNumberOfChannels>"
        f"<NumberOfRecordsOfEEG>{SIGNAL.shape[1]}</NumberOfRecordsOfEEG>"
        f"<EEGSamplingRate>{RATE}</EEGSamplingRate><EEGMontage>{labels}</EEGMontage></EEGSettings>"
        f"<TriggerInformation>{names}</TriggerInformation></nedf>"
    )
    steps = np.rint(SIGNAL.T * 6 * 8388607 / 2.4e6).astype(">i4", order="C")
    triggers = np.zeros((len(steps), 1), ">i4")
    for number, (second, _) in enumerate(marks, 1):
        triggers[second * RATE] = number
    rows = np.hstack([steps[..., None].view("u1")[..., 1:].reshape(-1, 15), triggers.view("u1")])
    records = np.pad(rows.reshape(-1, 5 * 19), ((0, 0), (6, 0)))
    return {"a.nedf": header.encode().ljust(10240, b"\0") + records.tobytes()}


def gdf(marks=(), *, unit=4275, top=3276.7, low_pass_hz=70):
    head = bytearray(b"GDF 2.10".ljust(256, b"\0"))
    _put(head, 184, struct.pack("<H", 6))
    _put(head, 236, struct.pack("<qIIH", 8, 1, 1, 5))
    head += b"".join(label.encode().ljust(16) for label in LABELS) + bytes(86 * 5)
    each = [("H", unit), ("d", -top), ("d", top), ("d", -32767), ("d", 32767), ("68s", b"")]
    each += [("f", low_pass_hz), ("f", 0.5), ("f", 0), ("i", RATE), ("i", 3), ("32s", b"")]
    head += b"".join(struct.pack(f"<{code}", value) * 5 for code, value in each)
    records = COUNTS.reshape(5, 8, RATE).transpose(1, 0, 2).astype("<i2").tobytes()
    events = struct.pack("<BHxf", 1, len(marks), RATE)
    events += b"".join(struct.pack("<I", second * RATE + 1) for second, _ in marks)
    events += b"".join(struct.pack("<H", code) for _, code in marks)
    return {"a.gdf": bytes(head) + records + events}


def dicom(marks=(), *, reference="CPz", pause_s=0, **of_f7):
    from pydicom import Dataset, dcmwrite
    from pydicom.uid import ExplicitVRLittleEndian, RoutineScalpElectroencephalogramWaveformStorage

    def item(**fields):
        dataset = Dataset()
        dataset.update(fields)
        return dataset

    def group(counts, offset_s):
        channels = [
            item(
                ChannelSourceSequence=[item(CodeValue="7:1", CodeMeaning=label)],
                ChannelSourceModifiersSequence=[
                    item(CodeValue="109006", CodeMeaning="Differential signal"),
                    item(CodeValue="7:2", CodeMeaning=reference),
                ],
                ChannelSensitivity=0.0002,
                ChannelSensitivityCorrectionFactor=0.5,
                ChannelSensitivityUnitsSequence=[item(CodeValue="mV")],
                **(of_f7 if label == "F7" else {}),
            )
            for label in LABELS
        ]
        return item(
            MultiplexGroupTimeOffset=1000 * offset_s,
            NumberOfWaveformChannels=5,
            NumberOfWaveformSamples=counts.shape[1],
            SamplingFrequency=RATE,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=counts.T.astype("<i2").tobytes(),
        )

    dataset = item(
        SOPClassUID=RoutineScalpElectroencephalogramWaveformStorage,
        SOPInstanceUID="1.2.3",
        AcquisitionDateTime="20240305143015",
        PatientAge="034Y",
        WaveformSequence=[
            group(COUNTS[:, : 4 * RATE], 0),
            group(COUNTS[:, 4 * RATE :], 4 + pause_s),
        ],
        WaveformAnnotationSequence=[
            item(
                UnformattedTextValue=text,
                ReferencedWaveformChannels=[1, 0],
                TemporalRangeType="SEGMENT",
                ReferencedTimeOffsets=[start, start + duration],
            )
            for start, duration, text in marks
        ],
    )
    dataset.ensure_file_meta()
    dataset.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    dcmwrite(file := io.BytesIO(), dataset, enforce_file_format=True)
    return {"a.dcm": file.getvalue()}


def xdf(marks=(), *, lost=()):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def stream(number, kind, count, rate, format, rows, desc=""):
        header = (
            f"<info><name>a</name><type>{kind}</type><channel_count>{count}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{format}</channel_format>"
            f"<desc>{desc}</desc></info>"
        )
        key = struct.pack("<I", number)
        samples = b"".join(struct.pack("<Bd", 8, 500 + time) + values for time, values in rows)
        return (
            chunk(2, key + header.encode())
            + chunk(3, key + struct.pack("<BI", 4, len(rows)) + samples)
            + chunk(4, key + struct.pack("<dd", 500, 0))
            + chunk(6, key + b"<info><sample_count>0</sample_count></info>")
        )

    labels = "".join(
        f"<channel><label>{n}</label><unit>microvolts</unit></channel>" for n in LABELS
    )
    rows = [(n / RATE, row.astype("<f4").tobytes()) for n, row in enumerate(SIGNAL.T)]
    texts = [(second, bytes([1, len(text)]) + text.encode()) for second, text in marks]
    kept = [row for n, row in enumerate(rows) if n not in lost]
    return {
        "a.xdf": b"XDF:"
        + chunk(1, b"<info><version>1.0</version></info>")
        + stream(1, "Accelerometer", 5, RATE, "float32", rows[:50])
        + stream(2, "EEG", 5, RATE, "float32", kept, f"<channels>{labels}</channels>")
        + stream(3, "Markers", 1, 0, "string", texts)
    }


def wfdb(marks=(), file="a.dat", unit="10/uV"):
    lines = [f"a 5 {RATE} {SIGNAL.shape[1]} 14:30:15 05/03/2024"]
    lines += [f"{file} 16 {unit} 16 0 0 0 0 {label}" for label in LABELS]
    parts = {"a.hea": "\n".join([*lines, "# Age: 34"]).encode()}
    parts["a.dat"] = COUNTS.T.astype("<i2").tobytes()
    if marks:
        from wfdb import wrann

        with TemporaryDirectory() as folder:
            samples, texts = np.array([RATE * second for second, _ in marks]), [t for _, t in marks]
            wrann("a", "atr", samples, ['"'] * len(marks), aux_note=texts, write_dir=folder)
            parts["a.atr"] = Path(folder, "a.atr").read_bytes()
    return parts


def sample_rows():
    names = ["Time (s)", *(f"{label} (µV)" for label in LABELS)]
    return [names, *([n / RATE, *row] for n, row in enumerate(SIGNAL.T.round(3).tolist()))]


def xlsx(rows):
    from openpyxl import Workbook

    book = Workbook()
    book.active.append(["Ward 7: see the next sheet"])
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(file := io.BytesIO())
    return {"a.xlsx": file.getvalue()}


def ods(rows):
    from odf.opendocument import OpenDocumentSpreadsheet
    from odf.table import Table, TableCell, TableRow

    book, table = OpenDocumentSpreadsheet(), Table(name="a")
    for row in rows:
        table.addElement(line := TableRow())
        for value in row:
            is_text = isinstance(value, str)
            cell = {"stringvalue": value} if is_text else {"value": value}
            line.addElement(TableCell(valuetype="string" if is_text else "float", **cell))
    book.spreadsheet.addElement(table)
    book.write(file := io.BytesIO())
    return {"a.ods": file.getvalue()}
