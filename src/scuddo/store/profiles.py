"""What the report needs of the contacts, in memory and as `profiles.npz`."""

from dataclasses import dataclass
from pathlib import Path

from scuddo._genome.maps import Array, Layout
from scuddo.store.records import load_fields, save_fields
from scuddo.store.rows import DistanceRow

# The report draws the maps of this many groups, at no more than this many pixels a side.
DRAWN_GROUPS = 20
_DRAWN_SIDE = 256


def drawn_factor(layout: Layout) -> int:
    """How many bins are joined into one pixel of a drawn map."""
    return -(-max(layout.bins) // _DRAWN_SIDE)


@dataclass(frozen=True)
class Profiles:
    """`by_band` (kept cells in QC's order, bands) counts contacts between the diagonals `edges`.

    `decay` (clusters, bands) is the chance that a contact falls on one given pixel of the stored
    bins, at `decay_distances` in base pairs.
    `maps` (groups, side, side) holds the upper triangles of the first groups on the chromosome
    `shown`, with `factor` bins joined into one. `example` has its pixels in `example_cell`.

    `member` is each cell's group among those described, from 0, or -1. `tracks` (groups + 1, bins)
    are their compartments and, last, those of all together, in bins of `track_resolution`.
    `dots` (2, groups, genes) holds the mean score of the `dot_genes`, and the share of cells with a
    contact in them. `boundaries` are those of all groups, as genome-wide bins of
    `boundary_resolution`.
    """

    layout: Layout
    edges: Array
    by_band: Array
    decay_distances: Array
    decay: Array
    distances: list[DistanceRow]
    factor: int
    maps: Array
    shown: int
    example_cell: str
    example: Array
    member: Array
    track_resolution: int
    tracks: Array
    dot_genes: list[str]
    dots: Array
    boundary_resolution: int
    boundaries: Array


def save_profiles(path: Path, profiles: Profiles) -> Path:
    return save_fields(path, "profiles", vars(profiles) | {"layout": profiles.layout.as_dict()})


def load_profiles(path: Path) -> Profiles:
    content = load_fields(path, "profiles")
    content["layout"] = Layout.from_dict(content["layout"])
    content["distances"] = [DistanceRow(*row) for row in content["distances"]]
    return Profiles(**content)
