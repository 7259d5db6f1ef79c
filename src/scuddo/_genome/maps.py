"""Sparse contact maps, and the bins that they are on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# Keys (pixels,), which are bin1 * bins + bin2 in genome-wide bins, and their counts.
Pixels = tuple[Array, Array]

# One entry of a map's upper triangle (row <= col), in bins from the chromosome's start.
PIXEL = np.dtype([("row", "<u2"), ("col", "<u2"), ("count", "<f4")])


@dataclass(frozen=True)
class Layout:
    """Chromosomes, their lengths in base pairs, and the bin size."""

    names: tuple[str, ...]
    sizes: tuple[int, ...]
    resolution: int

    @property
    def bins(self) -> tuple[int, ...]:
        """Bins of each chromosome. The last may be partial."""
        return tuple(-(-size // self.resolution) for size in self.sizes)

    def take(self, chromosomes: list[int]) -> "Layout":
        return Layout(
            tuple(self.names[c] for c in chromosomes),
            tuple(self.sizes[c] for c in chromosomes),
            self.resolution,
        )

    def at(self, resolution: int) -> "Layout":
        return Layout(self.names, self.sizes, resolution)

    def as_dict(self) -> dict[str, Any]:
        return {"names": list(self.names), "sizes": list(self.sizes), "resolution": self.resolution}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Layout":
        return cls(tuple(stored["names"]), tuple(stored["sizes"]), stored["resolution"])


@dataclass(frozen=True)
class Maps:
    """One chromosome of many cells: cell s is `pixels[starts[s]:stops[s]]`, sorted by row, col."""

    bins: int
    starts: Array
    stops: Array
    pixels: Array

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, cells: slice) -> "Maps":
        return Maps(self.bins, self.starts[cells], self.stops[cells], self.pixels)

    def dense(self, cell: int) -> Array:
        """One cell's symmetric map: (bins, bins)."""
        own = self.pixels[self.starts[cell] : self.stops[cell]]
        full = np.zeros((self.bins, self.bins))
        full[own["row"], own["col"]] = full[own["col"], own["row"]] = own["count"]
        return full
