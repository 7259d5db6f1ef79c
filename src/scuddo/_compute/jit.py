"""Compilation with Numba, cached even where the package is read-only and there is no home."""

import atexit
import inspect
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from scuddo._maps import Array
from scuddo.store.atomic import require_room

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FLAGS = {"contract", "reassoc", "nsz", "nnan"}
_ROOM_FOR_KERNELS = 2**23


def compiled(function: _Function) -> _Function:
    """Compile on first use, free of the GIL. Sums may be reordered, alike on every run."""
    jit = partial(numba.njit, function, nogil=True, error_model="numpy", fastmath=_FLAGS)
    source = Path(inspect.getfile(function))
    shipped = list(source.with_name("__pycache__").glob(f"{source.stem}.{function.__name__}-*.nb?"))
    chosen = numba.config.CACHE_DIR
    with suppress(OSError, RuntimeError):
        if shipped and not chosen:
            _require_room(shipped[0].parent)
        kernel = jit(cache=True)
        _require_room(Path(kernel.stats.cache_path))
        return cast(_Function, kernel)
    try:
        # Numba reads only from a cache that it can write to, so it gets a copy.
        numba.config.CACHE_DIR = _scratch()
        kernel = jit(cache=True)
        for file in shipped:
            shutil.copyfile(file, Path(kernel.stats.cache_path, file.name))
    except (OSError, RuntimeError):
        kernel = jit()
    finally:
        numba.config.CACHE_DIR = chosen
    return cast(_Function, kernel)


def fixed(values: Array, dtype: Any) -> Array:
    """One type for every caller's arrays, so that a loop that only reads them is compiled once."""
    view: Array = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


@cache
def _require_room(folder: Path) -> None:
    """Numba stops if it cannot save a kernel, so it gets no cache on a full disk."""
    require_room(folder, _ROOM_FOR_KERNELS)


@cache
def _scratch() -> str:
    """A folder that lasts as long as the process."""
    _require_room(Path(tempfile.gettempdir()))
    folder = tempfile.mkdtemp(prefix="scuddo-kernels-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
