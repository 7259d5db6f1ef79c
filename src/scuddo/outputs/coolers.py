"""Writes `.cool` and `.scool` files (cooler schema 3) with h5py alone."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from h5py import h5a, h5d, h5g, h5o, h5p, h5s, h5t

from scuddo import __version__
from scuddo._errors import InputError
from scuddo._maps import Array, Layout
from scuddo._wording import some
from scuddo.outputs.forgiving import ForgivingFile
from scuddo.store.atomic import atomic
from scuddo.store.contacts import CellContacts

_CHUNK = 2**16
# A compressed dataset has an index of a few kB, which a short one does not repay.
_COMPRESS_FROM_BYTES = 4096


class GenomePixels(NamedTuple):
    """A cell's upper triangle in genome-wide bins, sorted. It may join two chromosomes."""

    bin1: Array
    bin2: Array
    values: Array


def check_cell_ids(cells: Iterable[str]) -> None:
    if bad := [f"'{cell}'" for cell in cells if cell in ("", ".") or "/" in cell or "::" in cell]:
        raise InputError(
            f"The cell id {some(bad, 3)} cannot be stored in a .scool, whose ids hold neither / "
            "nor ::. Give another id in a samplesheet."
        )


def write_cool(
    path: Path, layout: Layout, cell: CellContacts | GenomePixels, assembly: str | None = None
) -> Path:
    with _create(path, layout) as (file, _):
        _describe_matrix(file, layout, assembly)
        _Writer(layout).write(file["/"].id, cell)
    return path


def write_scool(
    path: Path,
    layout: Layout,
    cells: Iterable[tuple[str, CellContacts | GenomePixels]],
    assembly: str | None = None,
) -> Path:
    """Cells are written as they come. They share one table of bins and one of chromosomes."""
    writer = _Writer(layout)
    with _create(path, layout) as (file, target):
        template = file.create_group("template")
        _describe_matrix(template, layout, assembly)
        root, parent = file["/"].id, file.create_group("cells").id
        written = 0
        for name, cell in cells:
            key = name.encode(errors="backslashreplace")
            check_cell_ids([name])
            h5o.copy(root, b"template", parent, key)
            group = h5g.open(parent, key)
            # Each cell has its own `bins` group, so that `cooler balance` can add its weights.
            h5g.create(group, b"bins")
            for shared in (b"chroms", b"bins/chrom", b"bins/start", b"bins/end"):
                group.links.create_hard(shared, root, shared)
            writer.write(group, cell)
            target.check()
            written += 1
        del file["template"]
        own = {"format": "HDF5::SCOOL", "format-version": 1, "ncells": written}
        file.attrs.update(_attributes(layout, assembly) | own)
    return path


@contextmanager
def _create(path: Path, layout: Layout) -> Iterator[tuple[Any, ForgivingFile]]:
    """A new file with its tables of chromosomes and bins."""
    chrom = np.repeat(np.arange(len(layout.names), dtype=np.int32), layout.bins)
    start = np.concatenate([np.arange(n) for n in layout.bins]) * layout.resolution
    end = np.minimum(start + layout.resolution, np.array(layout.sizes)[chrom])
    labels = h5py.enum_dtype({name: c for c, name in enumerate(layout.names)}, basetype="i4")
    with atomic(path) as temporary, ForgivingFile(temporary) as target:
        with h5py.File(target, "w", libver=("v108", "v108")) as file:
            file["chroms/name"] = np.array([name.encode() for name in layout.names])
            file["chroms/length"] = _narrow(np.array(layout.sizes))
            file.create_dataset("bins/chrom", data=chrom, dtype=labels)
            file["bins/start"], file["bins/end"] = _narrow(start), _narrow(end)
            yield file, target
        target.check()


def _attributes(layout: Layout, assembly: str | None) -> dict[str, Any]:
    return {
        "bin-type": "fixed",
        "bin-size": layout.resolution,
        "nbins": sum(layout.bins),
        "nchroms": len(layout.names),
        "genome-assembly": assembly or "unknown",
        "generated-by": f"scuddo-{__version__}",
    }


def _describe_matrix(group: Any, layout: Layout, assembly: str | None) -> None:
    own = {"format": "HDF5::Cooler", "format-version": 3, "storage-mode": "symmetric-upper"}
    group.attrs.update(_attributes(layout, assembly) | own)
    group.create_group("pixels")
    group["indexes/chrom_offset"] = np.cumsum((0, *layout.bins), dtype=np.int64)


def _narrow(values: Array) -> Array:
    """Whole numbers as int32, or int64 where they need it; any others as float64."""
    top = float(values.max(initial=0))
    if top >= 2**63 or (values.dtype.kind == "f" and (values != np.rint(values)).any()):
        return values.astype(np.float64)
    return values.astype(np.int32 if top < 2**31 else np.int64)


class _Writer:
    """Writes pixels through h5py's low-level API, whose calls cost far less."""

    def __init__(self, layout: Layout) -> None:
        self._offsets = np.cumsum((0, *layout.bins))
        self._scalar = h5s.create(h5s.SCALAR)
        self._plain, self._packed = h5p.create(h5p.DATASET_CREATE), h5p.create(h5p.DATASET_CREATE)
        self._packed.set_shuffle()
        self._packed.set_deflate(1)
        for options in (self._plain, self._packed):
            options.set_obj_track_times(False)

    def write(self, group: Any, cell: CellContacts | GenomePixels) -> None:
        if isinstance(cell, CellContacts):
            first, own = np.repeat(self._offsets[:-1], cell.lengths), cell.pixels
            cell = GenomePixels(first + own["row"], first + own["col"], own["count"])
        count = _narrow(cell.values)
        rows = np.bincount(cell.bin1 + 1, minlength=self._offsets[-1] + 1)
        self._dataset(group, b"pixels/bin1_id", cell.bin1.astype(np.int64, copy=False))
        self._dataset(group, b"pixels/bin2_id", cell.bin2.astype(np.int64, copy=False))
        self._dataset(group, b"pixels/count", count)
        self._dataset(group, b"indexes/bin1_offset", np.cumsum(rows, dtype=np.int64))
        for name, value in ((b"nnz", np.array(len(count))), (b"sum", np.array(count.sum()))):
            h5a.create(group, name, h5t.py_create(value.dtype), self._scalar).write(value)

    def _dataset(self, group: Any, name: bytes, values: Array) -> None:
        options = self._plain
        if values.nbytes >= _COMPRESS_FROM_BYTES:
            options = self._packed
            options.set_chunk((min(len(values), _CHUNK),))
        kind, space = h5t.py_create(values.dtype), h5s.create_simple(values.shape)
        dataset = h5d.create(group, name, kind, space, options)
        dataset.write(h5s.ALL, h5s.ALL, np.ascontiguousarray(values), kind)
