"""A known signal, and small writers that export it with any quirk that a test asks for."""

import numpy as np
import pytest

from eegtriage.base.errors import InputError
from eegtriage.recording import ReadOptions, from_array, read_recording

LABELS = ("Fp1", "Fp2", "F7", "F8", "AFz")
RATE = 200


def waves(seconds=8, rate=RATE, channels=5, seed=0):
    """A sum of sines from 2 to 35 Hz, about 20 uV RMS: one signal, whatever the rate."""
    rng = np.random.default_rng(seed)
    frequencies, phases = rng.uniform(2, 35, (2, channels, 8, 1))
    times = np.arange(round(seconds * rate)) / rate
    return (10 * np.sin(2 * np.pi * frequencies * times + phases)).sum(axis=1)


SIGNAL = waves()


def edf_bytes(signal=SIGNAL, labels=LABELS, *, seconds=8, bits=16, notes=None, **fields):
    """One-second records. A keyword replaces a header field; a list gives one for each signal."""
    low, high = fields.pop("scale", (-500, 500))
    top = 2 ** (bits - 1) - 1
    columns = []
    for row in signal:
        counts = np.rint(np.interp((row - low) / (high - low), (0, 1), (-top, top))).astype("<i4")
        columns.append(counts[:, None].view("u1")[:, : bits // 8].reshape(seconds, -1))
    if notes is not None:
        labels = [*labels, "EDF Annotations"]
        columns.append(np.array([list(note.ljust(48, b"\0")) for note in notes], "u1"))
    count = len(labels)
    general = {
        "version": (8, b"0" if bits == 16 else b"\xffBIOSEMI"),
        "patient": (80, "X X X X"),
        "recording": (80, "Startdate X X X X"),
        "date": (16, "01.01.2012.00.00"),
        "header_bytes": (8, 256 + 256 * count),
        "variant": (44, ""),
        "records": (8, seconds),
        "record_s": (8, 1),
        "count": (4, count),
    }
    each = {
        "label": (16, list(labels)),
        "sensor": (80, ""),
        "unit": (8, "uV"),
        "low": (8, low),
        "high": (8, high),
        "bottom": (8, -top),
        "top": (8, top),
        "filters": (80, ""),
        "samples": (8, [column.shape[1] * 8 // bits for column in columns]),
        "reserved": (32, ""),
    }
    assert set(fields) <= {*general, *each}
    header = b""
    for name, (width, default) in (general | each).items():
        value = fields.get(name, default)
        for item in value if isinstance(value, list) else [value] * (count if name in each else 1):
            header += (item if isinstance(item, bytes) else str(item).encode()).ljust(width)
    return header + np.hstack(columns).tobytes()


def onsets(seconds):
    return [f"+{second}\x14\x14".encode() for second in seconds]


def table_text(signal=SIGNAL, *, names=None, first="time (s)", stamps=None, separator=","):
    names = [f"{label} (uV)" for label in LABELS] if names is None else list(names)
    rows = [[f"{value:.3f}" for value in row] for row in signal.T]
    if first is not None:
        stamps = [f"{i / RATE:.3f}" for i in range(len(rows))] if stamps is None else stamps
        names = [first, *names]
        rows = [[str(stamp), *row] for stamp, row in zip(stamps, rows, strict=True)]
    return "".join(separator.join(row) + "\n" for row in [names, *rows])


def brainvision_header(entry="{},,0.1,µV", binary="INT_16", **common):
    common = {
        "DataFile": "a.eeg",
        "DataFormat": "BINARY",
        "DataOrientation": "MULTIPLEXED",
        "NumberOfChannels": len(LABELS),
        "SamplingInterval": 1_000_000 // RATE,
    } | common
    lines = ["Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]"]
    lines += [f"{key}={value}" for key, value in common.items()]
    lines += ["[Binary Infos]", f"BinaryFormat={binary}", "[Channel Infos]"]
    lines += [f"Ch{number}={entry.format(label)}" for number, label in enumerate(LABELS, 1)]
    return "\n".join(lines) + "\n"


BRAINVISION_DATA = np.rint(SIGNAL.T * 10).astype("<i2").tobytes()


def store(folder, *contents):
    """Write parts under meaningless names, as the service does."""
    paths = [folder / f"part{number}" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return paths


def read(folder, *contents, **options):
    return read_recording(store(folder, *contents), ReadOptions(**options))


def refusal(folder, *contents, **options):
    with pytest.raises(InputError) as caught:
        read(folder, *contents, **options)
    return caught.value


def assert_reads_as(recording, signal=SIGNAL, rate=RATE, atol=0.1):
    (segment,) = recording.segments
    expected = from_array(signal, rate, LABELS).segments[0].signal_uv
    np.testing.assert_allclose(segment.signal_uv, expected, atol=atol)


def spans(recording):
    return [
        (round(s.start_s, 2), round(s.start_s + s.signal_uv.shape[1] / recording.rate_hz, 2))
        for s in recording.segments
    ]


def codes(recording):
    return {notice.code for notice in recording.notices}


def left_out(recording):
    return [(span.start_s, span.end_s, span.reason) for span in recording.left_out]
