"""Records whose arrays are compressed one by one, so that threads can share that work."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scuddo._genome.maps import Array
from scuddo.store.deflate import deflate, inflate
from scuddo.store.records import Stored, save


class Compressed(NamedTuple):
    data: bytes
    dtype: str
    shape: tuple[int, ...]


def compress(values: Array) -> Compressed:
    """An array of plain numbers or booleans, ready for `save_compressed`."""
    return Compressed(deflate(values), values.dtype.str, values.shape)


def save_compressed(
    path: Path, kind: str, meta: Mapping[str, Any], arrays: Mapping[str, Compressed]
) -> Path:
    forms = {name: [array.dtype, array.shape] for name, array in arrays.items()}
    data = {name: np.frombuffer(array.data, np.uint8) for name, array in arrays.items()}
    return save(path, kind, {**meta, "arrays": forms}, data)


class StoredCompressed(Stored):
    """A file that `save_compressed` wrote. Each array is inflated when it is asked for."""

    def __getitem__(self, name: str) -> Array:
        dtype, shape = self.meta["arrays"][name]
        return inflate(super().__getitem__(name), dtype).reshape(shape)
