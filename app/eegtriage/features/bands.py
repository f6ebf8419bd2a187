"""The frequency bands of Prichep et al. 2012."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Band:
    """From `low_hz` up to, but not including, `high_hz`."""

    name: str
    low_hz: float
    high_hz: float
    words: str

    @property
    def portable(self) -> bool:
        """Outside 1.5-25 Hz, the amplifier's filters and muscle shape the spectrum."""
        return self.low_hz >= TOTAL.low_hz and self.high_hz <= TOTAL.high_hz


TOTAL = Band("total", 1.5, 25, "broadband")
BANDS = (
    Band("delta1", 0.5, 1.5, "slow delta"),
    Band("delta", 1.5, 3.5, "delta"),
    Band("theta", 3.5, 7.5, "theta"),
    Band("alpha", 7.5, 12.5, "alpha"),
    Band("alpha1", 7.5, 10, "slow alpha"),
    Band("alpha2", 10, 12.5, "fast alpha"),
    Band("beta", 12.5, 25, "beta"),
    Band("beta2", 25, 35, "fast beta"),
    Band("gamma", 35, 50, "gamma"),
    TOTAL,
)
