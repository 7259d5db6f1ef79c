"""Each fold's features of every cell, for work that must not see some folds' noise."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from scuddo._folds import FOLDS
from scuddo._maps import Array


class Arrays(Protocol):
    def __getitem__(self, name: str, /) -> Array: ...


class Features:
    """Rows are cells in QC's order, and their dot products are the refined method's kernel.

    `tracks[fold]` factors that fold's kernel of tracks: exactly for few cells, and otherwise by its
    leading axes. `profiles[fold]` is its distance profile. `decay` has the weighted axes of the
    whole genome's profile. Depth is in all of them. `noise` (1,) is the highest eigenvalue that the
    tracks' noise alone would give.
    """

    def __init__(self, arrays: Arrays) -> None:
        self.tracks = [arrays[f"tracks_{fold}"] for fold in range(FOLDS)]
        self.profiles = [arrays[f"profile_{fold}"] for fold in range(FOLDS)]
        self.decay, self.noise = arrays["decay"], arrays["noise"]

    def arrays(self) -> dict[str, Array]:
        tracks = {f"tracks_{fold}": own for fold, own in enumerate(self.tracks)}
        profiles = {f"profile_{fold}": own for fold, own in enumerate(self.profiles)}
        return tracks | profiles | {"decay": self.decay, "noise": self.noise}

    def take(self, rows: Array, folds: Iterable[int]) -> Array:
        """float32 (len(rows), width): for each fold, its tracks and then its profile."""
        return np.hstack([own[f][rows] for f in folds for own in (self.tracks, self.profiles)])

    def profile(self, rows: Array, folds: Iterable[int]) -> Array:
        """The columns of `take` that are the distance profile."""
        return np.hstack([self.profiles[fold][rows] for fold in folds])
