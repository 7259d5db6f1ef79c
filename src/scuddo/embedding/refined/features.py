"""Each fold's features of every cell, for work that must not see some folds' noise."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array


class Arrays(Protocol):
    def __getitem__(self, name: str, /) -> Array: ...


class Features:
    """Rows are cells in QC's order, and their dot products are the refined method's kernel.

    `tracks[fold]` factors that fold's kernel of tracks: exactly for few cells, and otherwise by its
    leading axes. `profiles[fold]` is its distance profile. Of the whole genome, `axes` has the
    tracks' leading axes and `decay` the profile's. All are (cells, any), and depth is in them.
    """

    def __init__(self, arrays: Arrays) -> None:
        self.tracks = [arrays[f"tracks_{fold}"] for fold in range(FOLDS)]
        self.profiles = [arrays[f"profile_{fold}"] for fold in range(FOLDS)]
        self.axes, self.decay = arrays["axes"], arrays["decay"]

    def arrays(self) -> dict[str, Array]:
        tracks = {f"tracks_{fold}": each for fold, each in enumerate(self.tracks)}
        profiles = {f"profile_{fold}": each for fold, each in enumerate(self.profiles)}
        return tracks | profiles | {"axes": self.axes, "decay": self.decay}

    def take(self, rows: Array, folds: Iterable[int]) -> Array:
        """float32 (len(rows), width): for each fold, its tracks and then its profile."""
        return np.hstack([each[f][rows] for f in folds for each in (self.tracks, self.profiles)])

    def profile(self, rows: Array, folds: Iterable[int]) -> Array:
        """The columns of `take` that are the distance profile."""
        return np.hstack([self.profiles[fold][rows] for fold in folds])
