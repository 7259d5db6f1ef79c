"""Arrays as compressed bytes, in the form of HDF5's shuffle and deflate filters."""

from typing import Any

import numpy as np
from isal import isal_zlib

from scuddo._jit import compiled
from scuddo._maps import Array


def deflate(values: Array) -> bytes:
    """All first bytes, then all second ones and so on, which ISA-L compresses fast and well."""
    flat = np.ascontiguousarray(values).reshape(-1)
    planes = np.empty((flat.itemsize, len(flat)), np.uint8)
    if flat.itemsize == 4:
        _split(flat.view(np.uint32), planes)
    else:
        planes[:] = flat.view(np.uint8).reshape(-1, flat.itemsize).T
    return isal_zlib.compress(planes.reshape(-1).data, 1)


def inflate(packed: Array, dtype: Any) -> Array:
    """The flat array that `deflate` was given."""
    planes = np.frombuffer(isal_zlib.decompress(packed.data), np.uint8)
    size = np.dtype(dtype).itemsize
    values = np.empty((len(planes) // size, size), np.uint8)
    for n, plane in enumerate(planes.reshape(size, -1)):
        values[:, n] = plane
    flat: Array = values.reshape(-1).view(dtype)
    return flat


@compiled
def _split(values: Array, planes: Array) -> None:
    for n in range(4):
        for at in range(len(values)):
            planes[n, at] = values[at] >> 8 * n
