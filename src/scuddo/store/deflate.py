"""Arrays as compressed bytes, in the form of HDF5's shuffle and deflate filters."""

from typing import Any

import numpy as np
from isal import isal_zlib

from scuddo._compute.jit import compiled, fixed
from scuddo._genome.maps import Array


def deflate(values: Array) -> bytes:
    """All first bytes, then all second ones and so on, which ISA-L compresses fast and well."""
    flat = np.ascontiguousarray(values).reshape(-1)
    planes = np.empty((flat.itemsize, len(flat)), np.uint8)
    if flat.itemsize > 1:
        _split(fixed(flat.view(f"u{flat.itemsize}"), f"u{flat.itemsize}"), planes)
    else:
        planes[0] = flat.view(np.uint8)
    # At higher levels its bytes depend, now and then, on where the thread's stack lies.
    return isal_zlib.compress(planes.reshape(-1).data, 0)


def inflate(packed: Array, dtype: Any) -> Array:
    """The flat array that `deflate` was given."""
    size = np.dtype(dtype).itemsize
    planes = np.frombuffer(isal_zlib.decompress(packed.data), np.uint8).reshape(size, -1)
    values: Array = planes[0].astype(f"u{size}")
    if size > 1:
        _join(planes, values)
    flat: Array = values.view(dtype)
    return flat


@compiled
def _split(values: Array, planes: Array) -> None:
    for n in range(values.itemsize):
        for at in range(len(values)):
            planes[n, at] = values[at] >> np.uint8(8 * n)


@compiled
def _join(planes: Array, values: Array) -> None:
    for n in range(1, values.itemsize):
        for at in range(len(values)):
            values[at] |= np.uint64(planes[n, at]) << np.uint64(8 * n)
