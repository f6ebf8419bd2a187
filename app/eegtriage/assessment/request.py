"""What a caller asks for."""

from pydantic import Field

from eegtriage.artifacts.types import FEWEST_EPOCHS, MAX_EPOCHS, MIN_EPOCHS
from eegtriage.assessment.age import MAX_AGE_YEARS
from eegtriage.base.methods import default_method
from eegtriage.base.values import Frozen
from eegtriage.model.base import Method
from eegtriage.recording.types import ReadOptions


class Request(Frozen):
    """Everything but the files and the model. The service stores it as JSON."""

    method: Method = default_method()
    age: float | None = Field(default=None, gt=0, le=MAX_AGE_YEARS)
    """In years. A method with norms needs it."""
    min_epochs: int = Field(default=MIN_EPOCHS, ge=FEWEST_EPOCHS, le=MAX_EPOCHS)
    postures: tuple[str, ...] = ()
    """Of each file, where the model takes several. The default is the model's order."""
    read: ReadOptions = ReadOptions()
