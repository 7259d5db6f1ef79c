"""Every cell's features in each fold of the genome, from which the groups are found and tested."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.embedding.linear import pca, regress_out, unit_rows
from scuddo.embedding.refined.axes import regress_depth


class Arrays(Protocol):
    def __getitem__(self, name: str, /) -> Array: ...


@dataclass(frozen=True)
class Features:
    """Arrays with a row for each cell, in QC's order. Depth has not been regressed out of them.

    Attributes
    ----------
    tracks
        For each fold, features whose dot products are its kernel of tracks. They are exact for
        few cells, and otherwise the kernel's leading axes.
    profiles
        For each fold, the weighted features of its distance profile.
    axes, decay
        The leading axes of the tracks, and those of the distance profile, over the whole genome.
    cycle_shares
        (cells, 2): the shares of contacts at near and at mitotic distances.
    """

    tracks: list[Array]
    profiles: list[Array]
    axes: Array
    decay: Array
    cycle_shares: Array

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Features":
        tracks = [arrays[f"tracks_{fold}"] for fold in range(FOLDS)]
        profiles = [arrays[f"profile_{fold}"] for fold in range(FOLDS)]
        return cls(tracks, profiles, arrays["axes"], arrays["decay"], arrays["cycle_shares"])

    def arrays(self) -> dict[str, Array]:
        """All arrays by the names under which they are stored."""
        arrays = {"axes": self.axes, "decay": self.decay, "cycle_shares": self.cycle_shares}
        arrays |= {f"tracks_{fold}": self.tracks[fold] for fold in range(FOLDS)}
        return arrays | {f"profile_{fold}": self.profiles[fold] for fold in range(FOLDS)}

    def take(self, rows: Array, folds: Iterable[int]) -> Array:
        """These cells' features (rows, width): for each fold, its tracks and then its profile."""
        kinds = self.tracks, self.profiles
        return np.hstack([by_fold[fold][rows] for fold in folds for by_fold in kinds])

    def adjusted_for(self, basis: Array) -> "Features":
        """The features with an orthonormal `basis` regressed out of `axes` and `decay`.

        The folds' features stay as they are, as the tree adjusts them within each group.
        """
        axes, decay = (regress_out(columns, basis) for columns in (self.axes, self.decay))
        return replace(self, axes=axes, decay=decay)


def combine_axes(
    tracks: Array, decay: Array, depth: Array, count: int, *, keep_depth: bool
) -> Array:
    """The embedding V (cells, count), from the axes of the tracks and of the profile.

    It has their principal components, as rows of unit length. The two sets of axes are computed
    separately, because the profile would be lost in the tracks' noise in a common kernel.
    """
    components = pca(np.hstack([tracks, decay]), count)
    return unit_rows(components if keep_depth else regress_depth(components, depth))
