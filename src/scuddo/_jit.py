"""Compilation with Numba, cached even where the package is read-only and there is no home."""

import atexit
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, InTreeCacheLocator
from numba.core.runtime import rtsys

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SHIPPED = Path(__file__).with_name("__pycache__")


@cache
def _scratch_cache() -> str:
    """A folder that lasts as long as the process, filled with any kernels compiled earlier."""
    folder = tempfile.mkdtemp(prefix="scuddo-kernels-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for file in _SHIPPED.glob("*.nb[ic]"):
        shutil.copyfile(file, Path(folder, file.name))
    return folder


class ScratchLocator(InTreeCacheLocator):  # type: ignore[misc]
    """Numba reads only from a cache that it can write to, so it gets a copy."""

    def get_cache_path(self) -> str:
        return _scratch_cache()


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """What `cache=True` gives, without its two costs."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first import its whole compiler, which cached code does not need."""
        with suppress(AttributeError):
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        """A cache on a full disk is no reason to stop."""
        with suppress(OSError):
            super().save_overload(sig, data)


def compiled(function: _Function) -> _Function:
    """Compile on first use, free of the GIL. Sums may be reordered, alike on every run."""
    locators = ["UserProvidedCacheLocator", "InTreeCacheLocator"]
    if not any(_SHIPPED.glob("*.nbi")):
        locators.append("UserWideCacheLocator")
    before = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = ",".join([*locators, f"{__name__}.ScratchLocator"])
    try:
        flags = {"contract", "reassoc", "nsz", "nnan"}
        kernel = numba.njit(nogil=True, error_model="numpy", fastmath=flags)(function)
        kernel._cache = _QuickCache(function)
        return cast(_Function, kernel)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = before
