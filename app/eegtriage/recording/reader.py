"""From files or an array to a Recording."""

import os
import struct
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eegtriage.base.errors import InputError
from eegtriage.recording import limits
from eegtriage.recording.assembly import Reader
from eegtriage.recording.labels import LINKED_EARS, map_target, stated_reference
from eegtriage.recording.local import folder_parts
from eegtriage.recording.mne_raw import source_of
from eegtriage.recording.opening import open_source
from eegtriage.recording.resampling import CUTOFF_HZ
from eegtriage.recording.source import Block, Channel, Source, malformed
from eegtriage.recording.types import (
    FRONTAL_SITES,
    RATE_HZ,
    ReadOptions,
    Recording,
)
from eegtriage.recording.units import stated_unit

Files: TypeAlias = Path | str | Sequence[Path | str]

_DAMAGE = (
    *(ArithmeticError, EOFError, LookupError, OSError, RuntimeError, StopIteration, TypeError),
    *(ValueError, struct.error, zipfile.BadZipFile, zlib.error),
)
"""What archives, HDF5 and binary structures raise when their bytes are wrong."""
_NO_OPTIONS = ReadOptions()


def read_recording(
    source: Files,
    options: ReadOptions = _NO_OPTIONS,
    *,
    sites: Sequence[str] | None = FRONTAL_SITES,
    rate_hz: float = RATE_HZ,
    cutoff_hz: float = CUTOFF_HZ,
) -> Recording:
    """Read one file, or the parts of one recording in any order and under any names.

    No other file is opened: `local_parts` finds the parts beside a header. With `sites` None,
    every scalp site that the file has is read. Only a display should change `cutoff_hz`, the
    low-pass. Raises InputError.
    """
    with _opened(source, options, limits.READ_S) as opened:
        return Reader(opened, options, sites, rate_hz, cutoff_hz).read()


def check_recording(
    source: Files,
    options: ReadOptions = _NO_OPTIONS,
    *,
    sites: Sequence[str] | None = FRONTAL_SITES,
) -> None:
    """Raise the InputError that reading would, as far as the header shows it."""
    with _opened(source, options, limits.CHECK_S) as opened:
        Reader(opened, options, sites, RATE_HZ)


def check_options(options: ReadOptions) -> None:
    """Raise InputError for options that fit no file."""
    if options.unit:
        stated_unit(options.unit)
    stated_reference(options.reference)
    for target in options.channel_map.values():
        map_target(target)
    if options.rest_mark and options.ignore_states:
        raise InputError("invalid_option", "Give rest_mark or ignore_states, not both.")
    if options.end_s is not None and options.end_s <= (options.start_s or 0):
        raise InputError(
            "invalid_span",
            f"The end ({options.end_s:g} s) must come after the start ({options.start_s:g} s).",
        )


def from_array(
    signal_uv: ArrayLike,
    rate_hz: float,
    labels: Sequence[str],
    *,
    reference: str | None = LINKED_EARS,
    sites: Sequence[str] | None = FRONTAL_SITES,
    to_rate_hz: float = RATE_HZ,
) -> Recording:
    """Condition shape (channels, samples) exactly as a file would be. NaN marks a gap."""
    try:
        signal = np.asarray(signal_uv, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError("invalid_array", "The signal is not an array of numbers.") from error
    if signal.ndim != 2 or len(signal) != len(labels):
        raise InputError(
            "invalid_array",
            f"The signal has shape {signal.shape}; {len(labels)} labels need "
            f"({len(labels)}, samples).",
        )
    source = Source(
        format="array",
        channels=[Channel(str(label), "uV", float(rate_hz)) for label in labels],
        blocks=lambda needed: iter([Block(0.0, [signal[i] for i in needed], continues=False)]),
    )
    return Reader(source, ReadOptions(reference=reference), sites, to_rate_hz).read()


def from_mne(
    raw: Any,
    options: ReadOptions = _NO_OPTIONS,
    *,
    sites: Sequence[str] | None = FRONTAL_SITES,
    rate_hz: float = RATE_HZ,
) -> Recording:
    """Read an `mne.io.Raw` as its file would be, with its bad channels, annotations and filters.

    The Raw is not changed, and need not be loaded. Times count from its first sample. It does not
    say what the reference was, so give that in `options`. Raises InputError.
    """
    if not all(hasattr(raw, name) for name in ("info", "annotations", "first_time", "n_times")):
        raise InputError(
            "invalid_array", f"from_mne takes a continuous mne.io.Raw, not {type(raw).__name__}."
        )
    check_options(options)
    return Reader(source_of(raw, "MNE"), options, sites, rate_hz).read()


@contextmanager
def _opened(files: Files, options: ReadOptions, limit_s: float) -> Iterator[Source]:
    check_options(options)
    parts = [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
    parts = [each for part in parts for each in folder_parts(part) or [part]]
    with TemporaryDirectory(prefix="eegtriage-") as scratch:
        try:
            with open_source(parts, options.rate_hz, Path(scratch), limit_s) as source:
                yield source
        except PermissionError as error:
            raise InputError("unreadable_file", "There is no permission to read it.") from error
        except _DAMAGE as error:
            if isinstance(error, OSError) and error.errno in limits.MACHINE_FAULTS:
                raise
            raise malformed("The file is damaged or cut short, and cannot be read.") from error
