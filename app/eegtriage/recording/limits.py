"""Bounds that lie above real use, so that a hostile or broken file is refused quickly."""

import errno

from eegtriage.base.errors import InputError

MAX_UPLOAD_BYTES = 2**30
MAX_UNPACKED_BYTES = 2 * 2**30
MAX_PARTS = 64
MAX_DURATION_S = 24 * 3600
MAX_CHANNELS = 512
MAX_SITE_HOURS = 21 * 24
"""Of the signal that is kept: 725 MB at 100 Hz."""
MAX_GAPS = 10_000
MAX_MARKS = 1_000_000
MIN_RATE_HZ = 100.0
"""Below this the upper bands were never recorded."""
MAX_RATE_HZ = 100_000.0

CHECK_S = 60.0
"""How long unpacking, and then another library's reader, may take over a header."""
READ_S = 600.0
"""The same, over the whole recording. It is less than a worker's own limit."""
READER_MEMORY_BYTES = 4 * 2**30
MACHINE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EIO, errno.EMFILE, errno.ENOMEM, errno.EROFS)
"""No fault of the file's, so the caller may try again."""

MAX_HEADER_BYTES = 16 * 2**20
"""For what is read whole: a text header, a marker file, one field of a MATLAB file."""
BLOCK_BYTES = 2**19
"""How much of a file is in memory at a time: little enough to stay in the processor's cache."""


def check_channel_count(count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(
            "too_large", f"The file has {count} channels; the limit is {MAX_CHANNELS}."
        )


def check_part_count(count: int) -> None:
    if count > MAX_PARTS:
        raise InputError("too_large", f"The recording comes as over {MAX_PARTS} files.")


def check_duration(duration_s: float, sites: int) -> None:
    most_s = min(MAX_DURATION_S, 3600 * MAX_SITE_HOURS / sites)
    if duration_s > most_s:
        raise InputError(
            "too_large",
            f"The recording lasts {duration_s / 3600:.4g} hours by its own account; the limit is "
            f"{most_s / 3600:.3g} for {sites} sites. Give a start and an end to read a part of it.",
        )
