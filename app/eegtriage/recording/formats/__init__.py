"""One module a format, and one line in FORMATS."""

from importlib import import_module

from eegtriage.recording.formats.format import Format

FORMATS: tuple[Format, ...] = tuple(
    import_module(f"{__name__}.{module}").FORMAT
    for module in (
        "edf",
        "brainvision",
        "eeglab",
        "fif",
        "nihon_kohden",
        "persyst",
        "nicolet",
        "neuroscan",
        "curry",
        "ant",
        "mff",
        "nedf",
        "gdf",
        "dicom",
        "xdf",
        "physionet",
        "text",
        "workbook",
    )
)
FORMAT_NAMES = tuple(each.name for each in FORMATS)
