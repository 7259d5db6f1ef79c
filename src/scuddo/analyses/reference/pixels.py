"""The pixels on which new cells are compared with a reference, numbered through the genome."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._genome.maps import Array, Layout
from scuddo.inputs.genome.names import parse_name


class PixelGrid:
    """The pixels above the diagonal within each chromosome of `layout`, row after row.

    `starts` (chromosomes + 1,) has the number of each chromosome's first pixel.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, self._bins = layout, np.array(layout.bins)
        self.starts = np.cumsum([0, *(self._bins * (self._bins - 1) // 2)])

    def __len__(self) -> int:
        return int(self.starts[-1])

    def span(self, chromosome: int) -> slice:
        """The pixels of one chromosome."""
        return slice(self.starts[chromosome], self.starts[chromosome + 1])

    @cached_property
    def distance(self) -> Array:
        """Each pixel's distance from the diagonal, in bins."""
        triangles = (np.triu_indices(bins, 1) for bins in self.layout.bins)
        return np.concatenate([column - row for row, column in triangles])

    def chromosomes_of(self, other: Layout) -> Array:
        """The index here of each chromosome of `other`, however that spells it, or -1."""
        index = {parse_name(name).standard: n for n, name in enumerate(self.layout.names)}
        return np.array([index.get(parse_name(name).standard, -1) for name in other.names])

    def pixel_of(self, other: Layout, chromosome: Array, row: Array, column: Array) -> Array:
        """The pixel that holds the middle of each pixel of `other`, or -1 if none does."""
        chromosome = self.chromosomes_of(other)[chromosome]
        bins = self._bins[chromosome]
        row, column = (
            np.minimum(
                (2 * end.astype(np.int64) + 1) * other.resolution // (2 * self.layout.resolution),
                bins - 1,
            )
            for end in (row, column)
        )
        pixel = self.starts[chromosome] + row * (2 * bins - row - 1) // 2 + column - row - 1
        return np.where((chromosome >= 0) & (row < column), pixel, -1)

    def counts(self, other: Layout, lengths: Array, pixels: Array) -> csr_matrix:
        """The contacts (cells, pixels) of cells whose `lengths` and `pixels` are on `other`."""
        cell, chromosome = (
            index.ravel().repeat(lengths.ravel()) for index in np.indices(lengths.shape)
        )
        pixel = self.pixel_of(other, chromosome, pixels["row"], pixels["col"])
        kept = pixel >= 0
        starts = np.searchsorted(cell[kept], np.arange(len(lengths) + 1))
        return csr_matrix((pixels["count"][kept], pixel[kept], starts), (len(lengths), len(self)))
