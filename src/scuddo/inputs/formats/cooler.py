"""`.cool`, `.mcool` and `.scool`, read with h5py alone. Balancing weights are never applied."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5s

from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError
from scuddo._messages.wording import natural_key
from scuddo._system.libraries import LibraryError, clear_library
from scuddo.inputs.formats.model import (
    UNEVEN_BINS,
    Batch,
    Bins,
    NotContactsError,
    Recipe,
    Source,
    Wanted,
    even_bins,
)
from scuddo.inputs.genome.sizes import Sizes
from scuddo.inputs.opening import damaged, open_bytes

_PIXELS_AT_ONCE = 2**21
_DEEPEST_GROUP = 3
_CELLS_SAMPLED = 16
_OTHER_BINS = (
    "its chromosomes or bin size differ from those of the file's other cells. Move it to a file "
    "of its own."
)


@contextmanager
def _open(path: Path, name: str) -> Iterator[Any]:
    """Read-only and without a lock, which network file systems refuse."""
    with open_bytes(path, name) as content:
        source = path if isinstance(content, io.BufferedReader) else io.BytesIO(content.read())
    try:
        with _open_hdf5(source) as file:
            yield file
    except (InputError, LibraryError):
        raise
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, IndexError) as error:
        clear_library("h5py", name, error)
        raise damaged(name, str(error).strip("'\"")) from None


def _open_hdf5(source: Path | io.BytesIO) -> Any:
    try:
        return h5py.File(source, "r", locking=False, rdcc_nbytes=0)
    except OSError as error:
        # HDF5 wants one choice for each file, and a notebook may hold this one open.
        if "locking" not in str(error):
            raise
        return h5py.File(source, "r")


def scan_cooler(path: Path, name: str) -> Source:
    with _open(path, name) as file:
        if "pixels" in file:
            return _matrix(file, Recipe("cool"))
        if "cells" in file and "bins" in file:
            return _cells(file["cells"], list(file["cells"]), name)
        groups = _matrices(file, _DEEPEST_GROUP)
        if not groups:
            raise NotContactsError(f"{name}: is HDF5, but holds no cooler. Convert it to .cool.")
        matrices = {group: _matrix(file[group], Recipe("mcool")) for group in groups}
        first = matrices[groups[0]]
        held = sorted((source.recipe.bin_size, group) for group, source in matrices.items())
        distinct = len({size for size, _ in held})
        zooms = all(group.removeprefix("resolutions/").isdecimal() for group in groups)
        if zooms and distinct == len(held) and (distinct > 1 or "resolutions" in file):
            even = tuple(option for option in held if option[0])
            return replace(matrices[held[-1][1]], resolutions=even, rows=matrices[held[0][1]].rows)
        for group, source in matrices.items():
            if (source.sizes, source.resolutions) != (first.sizes, first.resolutions):
                raise InputError(f"{name}::/{group}: {_OTHER_BINS}")
        return _cells(file, groups, name)


def _matrices(group: Any, depth: int) -> list[str]:
    """Paths of the coolers below `group`."""
    groups = []
    for key, child in group.items():
        if isinstance(child, h5py.Group):
            if "pixels" in child:
                groups.append(key)
            elif depth > 1:
                groups += [f"{key}/{below}" for below in _matrices(child, depth - 1)]
    return groups


def _cells(parent: Any, cells: list[str], name: str) -> Source:
    if not cells:
        raise InputError(f"{name}: holds no cells. Was it written to the end?")
    cells.sort(key=natural_key)
    sample = cells[:: -(-len(cells) // _CELLS_SAMPLED)]
    rows = sum(len(parent[cell]["pixels/count"]) for cell in sample) // len(sample)
    source = _matrix(parent[cells[0]], Recipe("scool", group=parent.name.strip("/")))
    return replace(source, cells=tuple(cells), rows=rows)


def _matrix(group: Any, recipe: Recipe) -> Source:
    sizes, bin_size, _ = _geometry(group)
    return Source(
        replace(recipe, bin_size=bin_size),
        sizes,
        resolutions=((bin_size, recipe.group),) if bin_size else (),
        rows=len(group["pixels/count"]),
        refusal=None if bin_size else UNEVEN_BINS,
    )


def _geometry(group: Any) -> tuple[Sizes, int, Bins | None]:
    """Chromosomes and bin size (0 if uneven), with the bins unless they follow from those."""
    names = [name.decode(errors="replace") for name in _whole(group.id, b"chroms/name")]
    sizes = tuple(zip(names, map(int, _whole(group.id, b"chroms/length")), strict=True))
    stated = str(group.attrs.get("bin-size"))
    bin_size = int(stated) if stated.isdecimal() else 0
    count = h5d.open(group.id, b"bins/start").shape[0]
    if bin_size and count == sum(-(-size // bin_size) for _, size in sizes):
        return sizes, bin_size, None
    chrom, start, end = (
        group["bins"][column][:].astype(np.int64) for column in ("chrom", "start", "end")
    )
    bin_size = int((end - start).max())
    even = bin_size > 0 and not (start % bin_size).any()
    return sizes, bin_size if even else 0, Bins(tuple(names), chrom, start)


def _whole(group: Any, name: bytes) -> Any:
    return h5py.Dataset(h5d.open(group, name))[:]


def read_cooler(path: Path, name: str, recipe: Recipe, wanted: Wanted) -> Iterator[Batch]:
    with _open(path, name) as file:
        root = file.id
        # A .scool states its bins at its root. A file without that was checked cell by cell.
        base = "/" if "bins" in file else f"/{recipe.group}/{next(iter(wanted)) or ''}"
        sizes, bin_size, table = _geometry(file[base])
        bins, shared = table or even_bins(sizes, bin_size), _address_of_bins(root, base)
        for cell in wanted:
            group = "".join(f"/{part}" for part in (recipe.group, cell) if part)
            place = f"{name}::{group}" if group else name
            is_linked = _address_of_bins(root, group) == shared
            if not is_linked and _geometry(file[group])[:2] != (sizes, bin_size):
                raise InputError(f"{place}: {_OTHER_BINS}")
            bin1, bin2, count = (
                h5d.open(root, f"{group}/pixels/{column}".encode())
                for column in ("bin1_id", "bin2_id", "count")
            )
            (total,) = count.shape
            if not bin1.shape == bin2.shape == (total,):
                raise damaged(place, "its pixel columns differ in length")
            for first in range(0, total, _PIXELS_AT_ONCE):
                rows = min(_PIXELS_AT_ONCE, total - first)
                yield bins.batch(
                    cell,
                    _read(bin1, first, rows, total, np.int64),
                    _read(bin2, first, rows, total, np.int64),
                    _read(count, first, rows, total, np.float64),
                    partial(_pixel, place, first),
                )


def _pixel(place: str, first: int, row: int) -> str:
    return f"{place}, pixel {first + row}"


def _address_of_bins(root: Any, group: str) -> int:
    """Equal for groups whose tables of bins are links to one."""
    return int(root.links.get_info(f"{group}/bins/start".encode()).u)


def _read(dataset: Any, first: int, rows: int, total: int, dtype: type) -> Array:
    """Read as stored, since NumPy converts faster than HDF5 does."""
    values: Array = np.empty(rows, dataset.dtype)
    if rows == total:
        dataset.read(h5s.ALL, h5s.ALL, values)
    else:
        part = dataset.get_space()
        part.select_hyperslab((first,), (rows,))
        dataset.read(h5s.create_simple((rows,)), part, values)
    return values.astype(dtype, copy=False)
