"""Arrays as compressed bytes, in the form of HDF5's shuffle and deflate filters."""

from typing import Any

import numpy as np
from isal import isal_zlib

from scuddo._maps import Array


def deflate(values: Array) -> bytes:
    """All first bytes, then all second ones and so on, which ISA-L compresses fast and well."""
    planes = np.ascontiguousarray(values).reshape(-1).view(np.uint8).reshape(-1, values.itemsize)
    return isal_zlib.compress(np.ascontiguousarray(planes.T).reshape(-1).data, 1)


def inflate(packed: Array, dtype: Any) -> Array:
    """The flat array that `deflate` was given."""
    planes = np.frombuffer(isal_zlib.decompress(packed.data), np.uint8)
    size = np.dtype(dtype).itemsize
    values = np.empty((len(planes) // size, size), np.uint8)
    for n, plane in enumerate(planes.reshape(size, -1)):
        values[:, n] = plane
    return values.reshape(-1).view(dtype)
