"""Tells a fault of an installed library from one of the file that it was reading.

A library that fails on a file is tried on a small sound one. Only if it reads that is the file
to blame.
"""

import tempfile
from collections.abc import Callable
from functools import cache
from importlib import metadata
from pathlib import Path

_COUNTS = [3, 5]
# How HDF5 says that it lacks the code to decompress a dataset.
_NO_FILTER = ("is not registered", "can't open directory", "can't find plugin")


class LibraryError(OSError):
    """A library cannot do its job here, whatever the input."""


def clear_library(library: str, name: str, error: BaseException) -> None:
    """Raise `LibraryError` if `error`, met in the file `name`, is the fault of `library`."""
    if library == "h5py" and any(words in str(error).lower() for words in _NO_FILTER):
        raise LibraryError(
            f"{name}: is compressed with a filter that this HDF5 lacks ({error}). Write it "
            "anew with gzip, as by: h5repack -f GZIP=4 OLD NEW"
        ) from error
    if fault := _fault(library):
        raise LibraryError(
            f"{library} {metadata.version(library)} fails on a sound file too ({fault}), so {name} "
            f"may well be whole. Run: pip install --upgrade --force-reinstall {library}"
        ) from error


@cache
def _fault(library: str) -> str | None:
    try:
        place = tempfile.TemporaryDirectory(prefix="scuddo-")
    except OSError:
        return None
    with place as folder:
        try:
            counts = _TRIALS[library](Path(folder))
        except Exception as error:
            # A full disk says nothing of the library.
            return None if getattr(error, "errno", None) else f"{type(error).__name__}: {error}"
    return None if counts == _COUNTS else f"it read {counts} for {_COUNTS}"


def _try_hictkpy(folder: Path) -> list[float]:
    import hictkpy
    import numpy as np
    import pandas as pd

    path = folder / "sound.hic"
    writer = hictkpy.hic.FileWriter(path, {"chr1": 4000}, 1000, tmpdir=folder)
    writer.add_pixels(pd.DataFrame({"bin1_id": [0, 1], "bin2_id": [1, 3], "count": _COUNTS}))
    writer.finalize()
    size = int(np.ravel(hictkpy.MultiResFile(path).resolutions())[0])
    pixels = hictkpy.File(path, size).fetch(count_type="float64").to_arrow()
    return list(pixels["count"].to_pylist())


def _try_h5py(folder: Path) -> list[float]:
    import h5py

    with h5py.File(folder / "sound.h5", "w", locking=False) as file:
        file.attrs["format"] = "HDF5::Cooler"
        file.create_dataset("pixels/count", data=_COUNTS, compression="gzip", shuffle=True)
    with h5py.File(folder / "sound.h5", "r", locking=False, rdcc_nbytes=0) as file:
        return list(file["pixels/count"][:].tolist()) if file.attrs["format"] else []


_TRIALS: dict[str, Callable[[Path], list[float]]] = {"h5py": _try_h5py, "hictkpy": _try_hictkpy}
