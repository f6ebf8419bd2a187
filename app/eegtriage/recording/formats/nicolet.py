"""Nicolet's export of a header (.head) and samples (.data), through MNE."""

from dataclasses import replace

from eegtriage.recording.dates import parse_moment
from eegtriage.recording.formats.foreign import export_from
from eegtriage.recording.formats.format import Bundle, Format, Part, Role, always
from eegtriage.recording.mne_raw import source_of
from eegtriage.recording.source import Source, cut_short, malformed, unsupported
from eegtriage.recording.tables import parse_number


def _is_header(part: Part) -> bool:
    return "elec_names" in part.opening and "num_samples" in part.opening


def _open(bundle: Bundle) -> Source:
    import mne

    pairs = (line.partition("=") for line in bundle.lead.text().splitlines())
    fields = {key.strip(): value.strip() for key, _, value in pairs}
    if fields.get("sample_bytes", "2") != "2":
        raise unsupported(f"The Nicolet samples are not of 16 bits. {export_from('NicoletOne')}")
    labels = [label.strip() for label in fields["elec_names"].strip("[]").split(",")]
    rate_hz, gain, promised, count = (
        parse_number(fields.get(key, ""))
        for key in ("sample_freq", "conversion_factor", "num_samples", "num_channels")
    )
    data = bundle.one(_DATA)
    held = data.size // (2 * len(labels))
    if not (rate_hz and gain and promised) or count not in (None, len(labels)) or held > promised:
        raise malformed("The Nicolet header is incomplete, or does not fit its data file.")
    # MNE takes no line that it does not expect, and no label twice.
    header = (
        f"start_ts=2000-01-01 00:00:00.000\nnum_samples={held}\nsample_freq={rate_hz}\n"
        f"conversion_factor={gain}\nelec_names=[{','.join(map(str, range(len(labels))))}]\n"
    )
    bundle.write("recording.head", header)
    raw = mne.io.read_raw_nicolet(bundle.place(data, "recording.data"), "eeg", verbose="error")
    source = source_of(raw, FORMAT.name)
    return replace(
        source,
        channels=[
            replace(c, label=label) for c, label in zip(source.channels, labels, strict=True)
        ],
        notices=[cut_short(held / rate_hz, promised / rate_hz)] if held < promised else [],
        started_at=parse_moment(fields.get("start_ts", "")[:19], "%Y-%m-%d %H:%M:%S"),
    )


_DATA = Role((".data",))
FORMAT = Format("Nicolet", (Role((".head",), _is_header), _DATA), _open, always)
