"""Juicer's `.hic`, through hictkpy. Counts are the observed ones, not normalised."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import hictkpy
import numpy as np

from scuddo._messages.errors import InputError
from scuddo._system.libraries import clear_library
from scuddo.inputs.formats.model import Batch, Recipe, Source, even_bins
from scuddo.inputs.opening import damaged

_BYTES_PER_PIXEL = 4


@contextmanager
def _checked(name: str) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, IndexError, OverflowError, TypeError) as error:
        clear_library("hictkpy", name, error)
        raise damaged(name, " ".join(str(error).split())[:200]) from None


def scan_hic(path: Path, name: str) -> Source:
    with path.open("rb") as file:
        start = file.read(16)
    if not start.startswith(b"HIC"):
        raise InputError(f"{name}: a compressed .hic cannot be read in place. Decompress it.")
    if len(start) < 16 or int.from_bytes(start[8:], "little") >= path.stat().st_size:
        raise damaged(name, "its index is missing")
    with _checked(name):
        held = hictkpy.MultiResFile(path)
        return Source(
            Recipe("hic"),
            tuple(held.chromosomes().items()),
            tuple((int(size), "") for size in np.ravel(held.resolutions())),
            rows=path.stat().st_size // _BYTES_PER_PIXEL,
        )


def read_hic(path: Path, name: str, recipe: Recipe) -> Iterator[Batch]:
    with _checked(name):
        file = hictkpy.File(path, recipe.bin_size)
        bins = even_bins(tuple(file.chromosomes().items()), recipe.bin_size)
        pixels = file.fetch(count_type="float64").to_arrow()
    for part in pixels.to_batches():
        bin1, bin2, counts = (part[key].to_numpy() for key in ("bin1_id", "bin2_id", "count"))
        yield bins.batch(None, bin1.astype("i8"), bin2.astype("i8"), counts, lambda _: name)
