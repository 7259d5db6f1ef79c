"""Writes `.cool` and `.scool` files through cooler."""

import errno
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from h5py import h5a, h5d, h5g, h5o, h5p, h5s, h5t

from scuddo._compute.scratch import require_room
from scuddo._genome.maps import Array, Layout
from scuddo._messages.errors import InputError
from scuddo._messages.wording import some
from scuddo.outputs.formats.forgiving import ForgivingFile
from scuddo.store.atomic import atomic
from scuddo.store.contacts import CellContacts

_CHUNK = 2**16
# Without a date, the same cells give the same bytes. HDF5 keeps those of a deleted attribute.
_DATE = "creation-date"
_NOT_COPIED = ("nnz", "sum", _DATE)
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
    with atomic(path) as temporary, ForgivingFile(temporary) as target:
        with (
            _by_cooler(layout, genome_wide(layout, cell), assembly) as made,
            h5py.File(made) as model,
            h5py.File(target, "w") as file,
        ):
            file.attrs.update({n: v for n, v in model.attrs.items() if n != _DATE})
            for name in model:
                file.copy(model[name], name)
        target.check()
    return path


def write_scool(
    path: Path,
    layout: Layout,
    cells: Iterable[tuple[str, CellContacts | GenomePixels]],
    assembly: str | None = None,
) -> Path:
    """Cells are written as they come. They share one table of bins and one of chromosomes.

    cooler writes the file with one empty cell, which is copied and filled for each. Its own
    writing of every cell is ten times slower (`benchmarks.libraries`), and needs all at once.
    """
    nothing, writer = GenomePixels(*np.zeros((3, 0), np.int64)), _Writer(sum(layout.bins))
    with atomic(path) as temporary, ForgivingFile(temporary) as target:
        with (
            _by_cooler(layout, nothing, assembly, cell="empty") as made,
            h5py.File(made) as model,
            h5py.File(target, "w", libver=("v108", "v108")) as file,
        ):
            template = file.create_group("template")
            template.create_group("pixels")
            template["indexes/chrom_offset"] = model["cells/empty/indexes/chrom_offset"][:]
            for copy, group in ((file, model), (template, model["cells/empty"])):
                copy.attrs.update({n: v for n, v in group.attrs.items() if n not in _NOT_COPIED})
            for name in ("chroms", "bins"):
                file.copy(model[name], name)
            root, parent = file["/"].id, file.create_group("cells").id
            for name, cell in cells:
                key = name.encode(errors="backslashreplace")
                check_cell_ids([name])
                h5o.copy(root, b"template", parent, key)
                group = h5g.open(parent, key)
                # Each cell has its own `bins` group, so that `cooler balance` can add its weights.
                h5g.create(group, b"bins")
                for shared in (b"chroms", b"bins/chrom", b"bins/start", b"bins/end"):
                    group.links.create_hard(shared, root, shared)
                writer.write(group, genome_wide(layout, cell))
                target.check()
            del file["template"]
            file.attrs["ncells"] = len(parent)
        target.check()
    return path


@contextmanager
def _by_cooler(
    layout: Layout, pixels: GenomePixels, assembly: str | None, cell: str | None = None
) -> Iterator[Path]:
    """A passing `.cool` file, or with `cell` a `.scool` of that one cell."""
    import cooler
    import pandas as pd

    sizes = pd.Series(layout.sizes, [name.encode() for name in layout.names])
    bins = cooler.binnify(sizes, layout.resolution)
    table = pd.DataFrame(dict(zip(("bin1_id", "bin2_id", "count"), pixels, strict=True)))
    options = {
        "dtypes": {"count": pixels.values.dtype},
        "assembly": assembly,
        "ordered": True,
        # The pixels come from the store, which holds each once, in order, in the upper triangle.
        **dict.fromkeys(("boundscheck", "dupcheck", "triucheck"), False),
        "h5opts": {"compression": "gzip", "compression_opts": 1, "shuffle": True},
    }
    with tempfile.TemporaryDirectory(prefix="scuddo-") as folder:
        made = Path(folder, "made.cool")
        try:
            # Under cooler, HDF5 crashes the process on a full disk.
            require_room(made.parent, 2**17 + 24 * (len(table) + len(bins)))
        except OSError as error:
            error.filename = None if error.errno == errno.EFBIG else tempfile.gettempdir()
            raise
        if cell:
            cooler.create_scool(str(made), bins, {cell: table}, **options)
        else:
            cooler.create_cooler(str(made), bins, table, **options)
        with h5py.File(made, "r+") as file:
            # cooler guesses the bin size from the bins, and cuts positions off at 2^31.
            for group in (file, *file.get("cells", {}).values()):
                group.attrs.update({"bin-type": "fixed", "bin-size": layout.resolution})
            wide = {"chroms/length": sizes, "bins/start": bins["start"], "bins/end": bins["end"]}
            for name in wide if sizes.max() >= 2**31 else ():
                del file[name]
                file[name] = wide[name].to_numpy()
        yield made


def genome_wide(layout: Layout, cell: CellContacts | GenomePixels) -> GenomePixels:
    if isinstance(cell, CellContacts):
        first, pixels = np.repeat(np.cumsum((0, *layout.bins[:-1])), cell.lengths), cell.pixels
        cell = GenomePixels(first + pixels["row"], first + pixels["col"], pixels["count"])
    return cell._replace(values=_narrow(cell.values))


def _narrow(values: Array) -> Array:
    """Whole numbers as int32, or int64 where they need it; any others as float64."""
    top = float(values.max(initial=0))
    if top >= 2**63 or (values.dtype.kind == "f" and (values != np.rint(values)).any()):
        return values.astype(np.float64)
    return values.astype(np.int32 if top < 2**31 else np.int64)


class _Writer:
    """Writes pixels through h5py's low-level API, whose calls cost far less."""

    def __init__(self, bins: int) -> None:
        self._bins = bins
        self._scalar = h5s.create(h5s.SCALAR)
        self._plain, self._packed = h5p.create(h5p.DATASET_CREATE), h5p.create(h5p.DATASET_CREATE)
        self._packed.set_shuffle()
        self._packed.set_deflate(1)
        for options in (self._plain, self._packed):
            options.set_obj_track_times(False)

    def write(self, group: Any, cell: GenomePixels) -> None:
        count, rows = cell.values, np.bincount(cell.bin1 + 1, minlength=self._bins + 1)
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
