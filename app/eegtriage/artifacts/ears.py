"""The electrodes as they were recorded. Re-referencing fills a dead one with the ears' signal."""

from collections.abc import Sequence

import numpy as np

from eegtriage.artifacts.epochs import Epoch, cut_ears
from eegtriage.artifacts.frames import FRAME_SAMPLES, frame_power, moving_mean, quantile
from eegtriage.base.values import BoolArray, FloatArray
from eegtriage.recording.types import Recording, Segment

DROP = 0.2
"""Of the site's own level in its louder times."""
DROPOUT_UV = 1.0
"""RMS of the change between samples: an amplifier's noise, where EEG has 2 or more."""


def has_channel(recording: Recording) -> BoolArray:
    """For each site. The recorded reference has none, and reads zero by right."""
    return np.isin(recording.sites, [channel.site for channel in recording.reading.channels])


def as_recorded(
    recording: Recording, epochs: Sequence[Epoch], epochs_uv: FloatArray
) -> FloatArray | None:
    """These epochs before re-referencing, if there was any."""
    ears_uv = cut_ears(epochs)
    if ears_uv is None or recording.ear_weights is None:
        return None
    return epochs_uv - recording.ear_weights @ ears_uv


def dropouts(recording: Recording, pieces: Sequence[tuple[Segment, int, int]]) -> BoolArray:
    """The frames in which a site as recorded falls to an amplifier's noise while others go on."""
    frames = sum(end - first for _, first, end in pieces) // FRAME_SAMPLES
    recorded = [
        segment.signal_uv[:, first:end]
        - recording.ear_weights.astype(np.float32) @ segment.ears_uv[:, first:end]
        for segment, first, end in pieces
        if segment.ears_uv is not None and recording.ear_weights is not None
    ]
    if len(recorded) < len(pieces):
        return np.zeros((len(recording.sites), frames), bool)
    change_uv = np.diff(np.hstack(recorded), prepend=np.float32(0))
    level_uv = np.sqrt(moving_mean(frame_power(change_uv), 5))
    is_low = level_uv < np.minimum(DROP * quantile(level_uv, 0.9)[:, None], DROPOUT_UV)
    # Where most sites fall together, it may be the brain, and is left to the screens.
    alone: BoolArray = is_low & (2 * is_low.sum(axis=0) < len(is_low))
    return alone & has_channel(recording)[:, None]
