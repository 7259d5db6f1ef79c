"""Embed and cluster single-cell Hi-C maps.

The names in `__all__` are the whole public API. Every submodule is private, and may change.
"""

from scuddo._api.functions import run, run_arrays, simulate
from scuddo._api.result import Result, load
from scuddo._messages.errors import InputError
from scuddo._version import __version__ as __version__

__all__ = ["InputError", "Result", "__version__", "load", "run", "run_arrays", "simulate"]
