"""Compilation with Numba."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from scuddo._compute.kernel_cache import cache_folder
from scuddo._genome.maps import Array

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FLAGS = {"contract", "reassoc", "nsz", "nnan"}

if numba.config.DISABLE_JIT:
    # The kernels use vector instructions and integers that wrap around, which Python lacks.
    logging.getLogger("scuddo").warning(
        "NUMBA_DISABLE_JIT is ignored in this process, as scuddo's loops run only when compiled."
    )
    numba.config.DISABLE_JIT = 0


def compiled(function: _Function) -> _Function:
    """Compile on first use, free of the GIL. Sums may be reordered, alike on every run."""
    chosen = numba.config.CACHE_DIR
    folder = cache_folder(function.__module__, chosen)
    # Numba reads this as it wraps the function.
    numba.config.CACHE_DIR = str(folder or "")
    try:
        jit = numba.njit(nogil=True, error_model="numpy", fastmath=_FLAGS, cache=bool(folder))
        return cast(_Function, jit(function))
    finally:
        numba.config.CACHE_DIR = chosen


def fixed(values: Array, dtype: Any) -> Array:
    """One type for every caller's arrays, so that a loop that only reads them is compiled once."""
    view: Array = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view
