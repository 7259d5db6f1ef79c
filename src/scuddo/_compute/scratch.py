"""Room on disk, and arrays that may not fit in memory."""

import os
import tempfile
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from scuddo._genome.maps import Array


def require_room(folder: Path, size: int) -> None:
    """Raise OSError unless `size` bytes fit, for a library that cannot survive a failed write."""
    with tempfile.TemporaryFile(dir=folder) as file:
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(file.fileno(), 0, size)
        else:
            file.write(bytes(size))


def large_zeros(shape: tuple[int, ...], dtype: Any, folder: Path, most: int = 2**29) -> Array:
    """Zeros in memory or, if they take over `most` bytes, in a nameless file in `folder`."""
    if (size := prod(shape) * np.dtype(dtype).itemsize) <= most:
        return np.zeros(shape, dtype)
    with tempfile.TemporaryFile(dir=folder) as file:
        # Written out, so that a full disk is an error here and not a signal at a later store.
        for start in range(0, size, 2**24):
            file.write(bytes(min(2**24, size - start)))
        file.flush()
        return np.asarray(np.memmap(file, dtype, "r+", shape=shape))
