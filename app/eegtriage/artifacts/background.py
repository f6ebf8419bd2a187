"""What is usual in a block. Amplifiers differ fivefold, so most thresholds are multiples of it."""

import numpy as np

from eegtriage.artifacts.block import Block
from eegtriage.artifacts.detectors.low_amplitude import low_amplitude
from eegtriage.artifacts.frames import USUAL_STEP, anywhere, quantile
from eegtriage.base.values import FloatArray

USUAL_SHARE = 0.4
"""A little under the median, since artifacts add power and may fill half of a recording."""


class Background:
    """Leaves out the frames that hold no signal, and those of another state than rest."""

    def __init__(self, block: Block) -> None:
        is_silent = anywhere(block.once(low_amplitude)[~block.known.is_dead])
        choices = (~is_silent & block.known.at_rest, ~is_silent, np.ones_like(is_silent))
        self.frames = np.flatnonzero(next(each for each in choices if each.any()))[::USUAL_STEP]

    def usual(self, values: FloatArray, share: float = USUAL_SHARE) -> FloatArray:
        """The usual value of each row of (rows, frames), as a column."""
        return quantile(values[:, self.frames], share)[:, None]
