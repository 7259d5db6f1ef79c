"""What the published method's steps hand to each other.

Landmarks are the cells that are embedded exactly: all of them, unless there are many.
"""

from dataclasses import dataclass

from scuddo._genome.maps import Array

Model = dict[str, Array]


@dataclass(frozen=True)
class Embedded:
    """Coordinates with a row per cell, their MDS stress if any, and what `place` needs."""

    coordinates: Array
    stress: float | None
    model: Model
