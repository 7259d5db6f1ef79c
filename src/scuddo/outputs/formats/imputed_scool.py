"""Writes a `.scool` whose cells all have the same pixels, as imputed maps have.

The pixels' coordinates and their index are stored once, and every cell links to them. cooler's own
writer stores them for each cell, which takes over ten times as long (`benchmarks.imputation`).
"""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo.outputs.formats.forgiving import ForgivingFile
from scuddo.outputs.formats.mcool import CHUNK, compressed_dataset, cooler_attributes, write_bins
from scuddo.store.atomic import atomic
from scuddo.store.deflate import deflate

_SHARED = (
    *("chroms", "bins/chrom", "bins/start", "bins/end"),
    *("indexes", "pixels/bin1_id", "pixels/bin2_id"),
)


class CompressedCell(NamedTuple):
    """`columns` has each float32 column of pixels as `compress` gave it. `total` sums `count`."""

    name: str
    columns: Mapping[str, list[bytes]]
    total: float


def compress(parts: Iterable[Array], pixels: int) -> Iterator[bytes]:
    """A column of so many `pixels`, which comes in `parts`, as HDF5's chunks."""
    size, waiting = min(max(pixels, 1), CHUNK), None
    for part in parts:
        joined: Array = part if waiting is None else np.concatenate([waiting, part])
        whole = len(joined) // size * size
        yield from (deflate(joined[at : at + size]) for at in range(0, whole, size))
        waiting = joined[whole:]
    if waiting is not None and len(waiting):
        yield deflate(np.pad(waiting, (0, size - len(waiting))))


def write_imputed_scool(
    path: Path,
    layout: Layout,
    row_lengths: Array,
    rows: Iterable[Array],
    columns: Iterable[Array],
    cells: Iterable[CompressedCell],
    assembly: str | None,
) -> None:
    """`rows` and `columns` are the pixels' genome-wide bins, in order, as int32 in any parts.

    `row_lengths` (bins,) counts the pixels of each row.
    """
    attributes, pixels = cooler_attributes(layout, assembly), int(row_lengths.sum())
    with atomic(path) as temporary, ForgivingFile(temporary) as target:
        with h5py.File(target, "w", libver=("v108", "v108")) as file:
            shared = _new_group(file, "shared", ["bins", "pixels", "chroms", "indexes"])
            parent = file.create_group("cells")
            write_bins(shared, layout)
            shared["indexes/bin1_offset"] = np.r_[0, row_lengths.cumsum(dtype=np.int64)]
            for name, parts in (("bin1_id", rows), ("bin2_id", columns)):
                _write(shared, name, compress(parts, pixels), pixels, np.int32, target)
            linked = {name: shared[name] for name in _SHARED}
            for cell in cells:
                name = cell.name.encode(errors="backslashreplace").decode()
                # Each cell has its own `bins` group, so that `cooler balance` can add its weights.
                group = _new_group(parent, name, ["bins", "pixels"])
                group.update(linked)
                for name, chunks in cell.columns.items():
                    _write(group, name, chunks, pixels, np.float32, target)
                group.attrs.update(attributes | {"nnz": pixels, "sum": cell.total})
            file.update({name: shared[name] for name in ("chroms", "bins")})
            del file["shared"]
            whole = {"format": "HDF5::SCOOL", "format-version": 1, "ncells": len(parent)}
            file.attrs.update(attributes | whole)
        target.check()


def _new_group(parent: Any, name: str, children: list[str]) -> Any:
    """HDF5 would stamp the time on groups that a path implies, and so change the file's bytes."""
    group = parent.create_group(name)
    for child in children:
        group.create_group(child)
    return group


def _write(
    group: Any, name: str, chunks: Iterable[bytes], pixels: int, kind: Any, target: ForgivingFile
) -> None:
    dataset = compressed_dataset(group, f"pixels/{name}", pixels, kind)
    for number, chunk in enumerate(chunks):
        dataset.id.write_direct_chunk((number * CHUNK,), chunk)
        target.check()
