"""Head-injury triage from a few minutes of forehead EEG.

    result = eegtriage.assess(eegtriage.read_recording("rest.edf"), age=34)

These names, and the estimators in `eegtriage.methods`, are the public Python interface. Each loads
on first use, so that importing the package imports no numerical library.
"""

from typing import TYPE_CHECKING

from eegtriage.base.errors import EegTriageError, InputError, ModelError
from eegtriage.base.lazy import on_first_use
from eegtriage.version import VERSION

if TYPE_CHECKING:
    from eegtriage.assessment import Result, assess
    from eegtriage.model.files import load_model
    from eegtriage.recording import (
        ReadOptions,
        Recording,
        from_array,
        from_mne,
        local_parts,
        read_recording,
    )
    from eegtriage.recording.positions import positions_m

__version__ = VERSION
__all__ = [
    "EegTriageError",
    "InputError",
    "ModelError",
    "ReadOptions",
    "Recording",
    "Result",
    "assess",
    "from_array",
    "from_mne",
    "load_model",
    "local_parts",
    "positions_m",
    "read_recording",
]

__getattr__ = on_first_use(
    __name__,
    {
        "ReadOptions": "recording",
        "Recording": "recording",
        "Result": "assessment",
        "assess": "assessment",
        "from_array": "recording",
        "from_mne": "recording",
        "load_model": "model.files",
        "local_parts": "recording",
        "positions_m": "recording.positions",
        "read_recording": "recording",
    },
)
