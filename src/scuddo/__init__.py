"""Embed and cluster single-cell Hi-C maps.

The names in `__all__` are the whole public API. Every submodule is private, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from scuddo._messages.errors import InputError
from scuddo._version import __version__ as __version__

__all__ = ["InputError", "Result", "__version__", "load", "run", "run_arrays", "simulate"]

if TYPE_CHECKING:
    from scuddo._api.functions import run, run_arrays, simulate
    from scuddo._api.result import Result, load
else:

    def __getattr__(name: str) -> object:
        """The API is imported on first use, so that the command and light tasks start quickly."""
        if name not in __all__:
            raise AttributeError(f"module 'scuddo' has no attribute '{name}'")
        return getattr(import_module("scuddo._api.functions"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
