"""The contacts of a chunk of cells: stored once at fine bins, and read at any multiple of those."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._genome.maps import PIXEL, Array, Layout, Maps
from scuddo.store.packing import Packed, copy_ranges, pack, unpack
from scuddo.store.records import Stored, save

_BLOCK_PIXELS = 2**21
_BLOCK_CELLS = 2**14
# A read of its own for each cell costs as much as reading this many bytes more.
_BYTES_PER_READ = 2**14


@dataclass(frozen=True)
class CellContacts:
    """One cell: its pixels by chromosome, row and column, and how many each chromosome has."""

    lengths: Array
    pixels: Array


def aggregate(layout: Layout, chrom: Array, bin1: Array, bin2: Array, count: Array) -> CellContacts:
    """Sum checked contacts into the one form that does not depend on their order.

    `chrom` indexes `layout`, and the bins count from the chromosome's start, in either order.
    """
    key = chrom.astype(np.int64) << 32
    key |= np.minimum(bin1, bin2).astype(np.int64) << 16
    key |= np.maximum(bin1, bin2).astype(np.int64)
    if not (key[1:] > key[:-1]).all():
        key, group = np.unique(key, return_inverse=True)
        count = np.bincount(group, count, len(key))
    if not count.all():
        key, count = key[count != 0], count[count != 0]
    pixels = np.empty(len(key), PIXEL)
    pixels["row"], pixels["col"], pixels["count"] = key >> 16 & 0xFFFF, key & 0xFFFF, count
    edges = np.searchsorted(key, np.arange(len(layout.names) + 1) << 32)
    return CellContacts(edges[1:] - edges[:-1], pixels)


@dataclass(frozen=True)
class Contacts:
    """Many cells. `lengths` (cells, chromosomes) cuts `pixels` into maps, cell after cell."""

    layout: Layout
    lengths: Array
    pixels: Array

    def maps(self, chromosome: int) -> Maps:
        stops = np.cumsum(self.lengths).reshape(self.lengths.shape)[:, chromosome].copy()
        starts = stops - self.lengths[:, chromosome]
        return Maps(self.layout.bins[chromosome], starts, stops, self.pixels)


class Cells(NamedTuple):
    """Cells as they were read. The two sums count their contacts before any filter.

    `numbers` are their places in the roster. A cell that was found in a table has
    -1 - (file << 32 | its number there) instead, and its id there among `barcodes`.
    """

    numbers: Array
    all_contacts: Array
    cis_contacts: Array
    packed: Packed
    barcodes: Sequence[str] = ()


def save_chunk(out: Path, name: str, layout: Layout, cells: Cells, meta: Mapping[str, Any]) -> Path:
    """Write `contacts_<name>.npz`. `meta` has what was `skipped`, by reason, and `notes`."""
    arrays = {
        "numbers": cells.numbers.astype(np.int64),
        "all_contacts": cells.all_contacts,
        "cis_contacts": cells.cis_contacts,
        "barcodes": np.frombuffer("\n".join(cells.barcodes).encode(), np.uint8),
        **cells.packed._asdict(),
    }
    own = {"name": name, "layout": layout.as_dict(), "skipped": {}, "notes": [], **meta}
    return save(out / f"contacts_{name}.npz", "contacts", own, arrays)


def from_maps(layout: Layout, cells: Iterable[CellContacts], numbers: Sequence[int]) -> Cells:
    """Cells that have no contacts between chromosomes, in the form that is stored."""
    offsets, keys, counts = np.cumsum((0, *layout.bins[:-1])), [], []
    for cell in cells:
        first = np.repeat(offsets, cell.lengths)
        keys.append(first + cell.pixels["row"] << 32 | first + cell.pixels["col"])
        counts.append(cell.pixels["count"])
    sums = np.array([own.sum(dtype=float) for own in counts])
    stops = np.cumsum([len(own) for own in keys])
    packed = pack(stops, np.concatenate(keys), np.concatenate(counts))
    return Cells(np.array(numbers), sums, sums, packed)


class Chunk:
    """A stored chunk. Only the cells that are asked for are read from it.

    A `layout` to read at has some of the stored chromosomes, and a multiple of the stored bin size.
    """

    def __init__(self, path: Path) -> None:
        self.stored = Stored(path, "contacts")
        self.name: str = self.stored.meta["name"]
        self.layout = Layout.from_dict(self.stored.meta["layout"])
        self.pixels = self._by_section("pixels")

    def _by_section(self, name: str) -> Array:
        """(cells, sections). One chromosome's file stores only the first section of some `rows`."""
        if "rows" not in self.stored:
            return self.stored[name]
        every = np.zeros((self.stored.meta["cells"], 2), np.uint32)
        every[self.stored["rows"], 0] = self.stored[name]
        return every

    def __len__(self) -> int:
        return len(self.pixels)

    @cached_property
    def _ranges(self) -> Array:
        """(cells, sections, 2): where each section starts and stops."""
        sizes = self._by_section("sizes").astype(np.int64)
        stops = sizes.cumsum().reshape(sizes.shape)
        return np.stack([stops - sizes, stops], axis=2)

    def blocks(self, rows: Array) -> list[slice]:
        """Slices of `rows`, each of a bounded number of pixels and of cells."""
        weights = self.pixels[rows].sum(axis=1, dtype=np.int64) + _BLOCK_PIXELS // _BLOCK_CELLS
        cuts = np.flatnonzero(np.diff(weights.cumsum() // _BLOCK_PIXELS)) + 1
        return [slice(*ends) for ends in pairwise([0, *cuts.tolist(), len(rows)]) if len(rows)]

    def packed(self, rows: Array, section: int = 0) -> tuple[Array, Array]:
        """The bytes of one section of these cells, and where each cell's stop."""
        starts, stops = self._ranges[rows, section].T
        ends = (stops - starts).cumsum()
        data, sizes = np.empty(ends[-1] if len(ends) else 0, np.uint8), stops - starts
        if len(rows) and (span := stops.max() - starts.min()) <= _BYTES_PER_READ * len(rows):
            whole = np.empty(span, np.uint8)
            self.stored.read_ranges("data", np.array([[starts.min(), stops.max(), 0]]), whole)
            copy_ranges(whole, starts - starts.min(), sizes, data)
        else:
            ranges = np.column_stack([starts, stops, ends - sizes])
            self.stored.read_ranges("data", ranges[sizes > 0], data)
        return data, ends

    def whole(self, rows: Array) -> Packed:
        """Both sections of these cells, as they are stored."""
        starts, stops = self._ranges[rows, 0, 0], self._ranges[rows, 1, 1]
        ends = (stops - starts).cumsum()
        data = np.empty(ends[-1] if len(ends) else 0, np.uint8)
        ranges = np.column_stack([starts, stops, ends - (stops - starts)])
        self.stored.read_ranges("data", ranges, data)
        sizes = np.diff(self._ranges[rows], axis=2)[..., 0].astype(np.uint32)
        return Packed(data, self.pixels[rows], sizes)

    def read(self, rows: Array, layout: Layout) -> Contacts:
        """These cells' contacts within chromosomes."""
        counted, pixels = self.genome_wide(rows, 0, layout)
        lengths = np.zeros((len(rows), len(layout.names)), np.int64)
        own = np.empty(len(pixels), PIXEL)
        _by_chromosome(pixels, counted, np.cumsum((0, *layout.bins)), lengths, own)
        return Contacts(layout, lengths, own)

    def between(self, rows: Array, layout: Layout) -> tuple[Array, Array]:
        """Each cell's number of pixels between chromosomes, and those as `GENOME_PIXEL`."""
        return self.genome_wide(rows, 1, layout)

    def genome_wide(self, rows: Array, section: int, layout: Layout) -> tuple[Array, Array]:
        """As `between` for section 1, and the same of the contacts within chromosomes for 0."""
        data, _ = self.packed(rows, section)
        return unpack(data, self.pixels[rows, section], bins_on(self.layout, layout))


@lru_cache(maxsize=16)
def bins_on(stored: Layout, layout: Layout) -> Array:
    """The genome-wide bin of `layout` that holds each one of `stored`, or -1."""
    factor, rest = divmod(layout.resolution, stored.resolution)
    if rest or [name for name in stored.names if name in layout.names] != list(layout.names):
        raise ValueError("the layout does not follow from the stored one")
    first = dict(zip(layout.names, np.cumsum((0, *layout.bins)), strict=False))
    parts = [
        first[name] + np.arange(bins) // factor if name in first else np.full(bins, -1)
        for name, bins in zip(stored.names, stored.bins, strict=True)
    ]
    return np.concatenate(parts).astype(np.int32)


@compiled
def _by_chromosome(
    pixels: Array, counted: Array, offsets: Array, lengths: Array, out: Array
) -> None:
    start = 0
    for cell in range(len(counted)):
        c = 0
        for p in range(start, start + counted[cell]):
            while pixels[p].bin1 >= offsets[c + 1]:
                c += 1
            lengths[cell, c] += 1
            out[p].row, out[p].col = pixels[p].bin1 - offsets[c], pixels[p].bin2 - offsets[c]
            out[p].count = pixels[p].count
        start += counted[cell]
