"""The pixels of one chromosome that are imputed: some rows, up to some distance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scuddo._genome.maps import Array


@dataclass(frozen=True)
class PixelBand:
    """The pixels (i, j) with `first` <= i <= j < `stop` and j - i < `width`, row by row."""

    first: int
    stop: int
    width: int

    def __len__(self) -> int:
        side = self.stop - self.first
        width = min(self.width, side)
        return side * width - width * (width - 1) // 2

    @cached_property
    def starts(self) -> Array:
        """(rows + 1,): where each row starts among the pixels."""
        lengths = np.minimum(np.arange(self.stop - self.first, 0, -1), self.width)
        starts: Array = np.r_[0, lengths.cumsum()]
        return starts

    def coordinates(self) -> tuple[Array, Array]:
        """The row and the column of every pixel, as int32."""
        lengths = np.diff(self.starts)
        row = np.repeat(np.arange(self.first, self.stop, dtype=np.int32), lengths)
        distance = np.arange(len(row), dtype=np.int32)
        distance -= np.repeat(self.starts[:-1].astype(np.int32), lengths)
        return row, row + distance

    def between(self, bins: Array) -> Array:
        """Which pixels have both ends in the `bins` that are marked."""
        row, column = self.coordinates()
        both: Array = bins[row] & bins[column]
        return both

    def locate(self, pixels: Array) -> tuple[Array, Array]:
        """The positions and the counts of those of a map's `pixels` that lie in the band."""
        row, column = pixels["row"].astype(np.int64), pixels["col"].astype(np.int64)
        inside = (row >= self.first) & (column < self.stop) & (column - row < self.width)
        at = self.starts[row[inside] - self.first] + (column - row)[inside]
        return at, pixels["count"][inside]

    def dense(self, pixels: Array) -> Array:
        """A sparse map's value at every pixel: float32 (pixels,)."""
        values, (at, counts) = np.zeros(len(self), np.float32), self.locate(pixels)
        values[at] = counts
        return values
