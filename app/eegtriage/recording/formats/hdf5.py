"""The few fields that we need from a MATLAB 7.3 file, which is HDF5.

HDF5 can keep a dataset in another file, by a link, external storage or a virtual layout. All
three are refused before the library follows them.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from eegtriage.base.errors import InputError
from eegtriage.recording.formats.matlab import Fields
from eegtriage.recording.limits import BLOCK_BYTES, MAX_UNPACKED_BYTES
from eegtriage.recording.source import Samples, malformed

_LARGEST_CHUNK_BYTES = 64 * 2**20
_LONGEST_TEXT = 2**16
_MOST_STRUCTS = 50_000


@dataclass(frozen=True)
class Dataset:
    """A matrix left on disk, read as Frames is. HDF5 lists MATLAB's dimensions in reverse."""

    path: Path
    place: tuple[str, ...]
    channels: int
    length: int

    def read(self, needed: Sequence[int]) -> Iterator[list[Samples]]:
        with h5py.File(self.path, "r", locking=False) as file:
            data = file["/".join(self.place)]
            batch = max(1, BLOCK_BYTES // (math.prod(data.shape[1:]) * data.dtype.itemsize))
            for start in range(0, len(data), batch):
                frames = data[start : start + batch].reshape(-1, self.channels)
                yield [frames[:, index] for index in needed]


def load_hdf5(path: Path, wanted: Collection[str]) -> Fields:
    with h5py.File(path, "r", locking=False) as file:
        place = ("EEG",) if isinstance(_member(file, "EEG"), h5py.Group) else ()
        root = file["EEG"] if place else file
        fields: Fields = {}
        for name in wanted:
            node = _member(root, name)
            if isinstance(node, h5py.Group):
                fields[name] = _structs(node, wanted)
            elif name == "data" and _is_matrix(node):
                channels = node.shape[-1]
                fields[name] = Dataset(path, (*place, name), channels, node.size // channels)
            else:
                fields[name] = _scalar(node)
        return fields


def _member(group: h5py.Group, name: str) -> Any:
    link = group.get(name, getlink=True)
    if link is None:
        return None
    if not isinstance(link, h5py.HardLink):
        raise malformed("The MATLAB file links to data elsewhere, which is never followed.")
    return _checked(group[name])


def _checked(node: Any) -> Any:
    if isinstance(node, h5py.Dataset):
        if node.is_virtual or node.external:
            raise malformed("The MATLAB file keeps data in another file, which is never opened.")
        piece = max(math.prod(node.chunks or ()), math.prod(node.shape[1:])) * node.dtype.itemsize
        if node.nbytes > MAX_UNPACKED_BYTES or piece > _LARGEST_CHUNK_BYTES:
            raise InputError("too_large", "A matrix in the MATLAB file unpacks beyond the limit.")
    return node


def _is_text(node: h5py.Dataset) -> bool:
    # MATLAB writes a fixed-length string. Reading a damaged one of variable length can hang.
    fixed = "MATLAB_class" in node.attrs and node.attrs.get_id("MATLAB_class").dtype.kind == "S"
    return fixed and bool(node.attrs["MATLAB_class"] == b"char")


def _is_filled(node: Any) -> bool:
    return (
        isinstance(node, h5py.Dataset)
        and node.dtype.kind in "iuf"
        and node.size > 0
        and "MATLAB_empty" not in node.attrs
    )


def _is_matrix(node: Any) -> bool:
    return _is_filled(node) and node.ndim > 1 and not _is_text(node)


def _scalar(node: Any) -> str | float | None:
    if not _is_filled(node) or node.size > _LONGEST_TEXT:
        return None
    values = np.ravel(node[()])
    if _is_text(node):
        return values.astype("<u2").tobytes().decode("utf-16-le", "replace")
    return float(values[0]) if len(values) == 1 else None


def _structs(group: h5py.Group, wanted: Collection[str]) -> list[Fields]:
    """A struct array keeps each field as a list of references; a single struct, as the value."""
    columns = {}
    for name in wanted:
        node = _member(group, name)
        if isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype):
            if node.size > _MOST_STRUCTS:
                raise InputError("too_large", "The MATLAB file has too many fields or events.")
            columns[name] = [_scalar(_checked(group[ref])) for ref in np.ravel(node[()])]
        elif node is not None:
            columns[name] = [_scalar(node)]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
