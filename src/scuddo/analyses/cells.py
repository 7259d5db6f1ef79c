"""A block of cells, whose contacts are decoded once for all analyses."""

from typing import TYPE_CHECKING, Any

from scuddo._genome.maps import Array
from scuddo.biology.distances import distance_profiles
from scuddo.biology.study import Study
from scuddo.store.contacts import Chunk

if TYPE_CHECKING:
    from collections.abc import Mapping

# A block has at most this many cells, which bounds the dense arrays that analyses make of it.
_MOST_CELLS = 1024


class CellBlock:
    """Some kept cells of one chunk, with their contacts in the stored bins.

    Attributes
    ----------
    places
        (cells,): the cells' positions in QC's order, which index the arrays of `Study`.
    rows
        (cells,): their rows in `chunk`.
    pixels
        Their contacts within chromosomes, as `PIXEL`, cell after cell.
    lengths
        (cells, chromosomes): how many of `pixels` each map has.
    counted
        What the analyses before the current one counted in this block, by their names.
    """

    def __init__(self, study: Study, chunk: Chunk, places: Array, rows: Array) -> None:
        self.layout = study.quality.stored
        self.chunk, self.places, self.rows = chunk, places, rows
        contacts = chunk.read(rows, self.layout)
        self.lengths, self.pixels = contacts.lengths, contacts.pixels
        self.counted: dict[str, Mapping[str, Any]] = {}
        # In Python 3.11 `cached_property` has one lock for all instances, which stalls threads.
        self._by_distance: Array | None = None
        self._between: tuple[Array, Array] | None = None

    def __len__(self) -> int:
        return len(self.places)

    @property
    def by_distance(self) -> Array:
        """Each cell's contacts (cells, bands) between the `fine_edges`."""
        if self._by_distance is None:
            self._by_distance = distance_profiles(self.layout, self.lengths, self.pixels)
        return self._by_distance

    @property
    def between(self) -> tuple[Array, Array]:
        """Each cell's number of pixels between chromosomes, and those pixels as `GENOME_PIXEL`."""
        if self._between is None:
            self._between = self.chunk.between(self.rows, self.layout)
        return self._between


def block_slices(chunk: Chunk, rows: Array) -> list[slice]:
    """Slices of `rows` that each make one `CellBlock`."""
    return [
        slice(start, min(start + _MOST_CELLS, block.stop))
        for block in chunk.blocks(rows)
        for start in range(block.start, block.stop, _MOST_CELLS)
    ]
