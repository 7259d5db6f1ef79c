"""A stretch of one chromosome."""

from typing import NamedTuple


class Region(NamedTuple):
    """In base pairs, from 0, with the end left out."""

    chromosome: str
    start: int
    end: int

    def __str__(self) -> str:
        return f"{self.chromosome}:{self.start:,}-{self.end:,}"

    def bins(self, resolution: int) -> tuple[int, int]:
        """The first bin that it touches, and the one after the last."""
        return self.start // resolution, -(-self.end // resolution)

    def overlaps(self, other: "Region") -> bool:
        is_apart = self.end <= other.start or other.end <= self.start
        return self.chromosome == other.chromosome and not is_apart
