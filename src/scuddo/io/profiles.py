"""What the report needs of the contacts, in memory and as `profiles.npz`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scuddo.io.markers import Distance
from scuddo.io.store import Stored, save
from scuddo.method.maps import Array, Layout

_MAPS = "maps_"


@dataclass(frozen=True)
class Profiles:
    """`by_band` (kept cells in QC's order, bands) counts contacts between the diagonals `edges`.

    `decay` (clusters, bands) is the chance that a contact falls on one given pixel of a band.
    `maps` holds, for a few chromosomes by number, the upper triangles (clusters, side, side) of the
    largest clusters and, last, of all cells, with `factor` bins joined into one. The chromosome
    `shown` is among them, and `example` holds its pixels in the cell `example_cell`.
    """

    layout: Layout
    edges: Array
    by_band: Array
    decay: Array
    distances: list[Distance]
    factor: int
    maps: dict[int, Array]
    shown: int
    example_cell: str
    example: Array


def save_profiles(path: Path, profiles: Profiles) -> Path:
    meta = vars(profiles) | {"layout": profiles.layout.as_dict()}
    arrays = {f"{_MAPS}{number}": maps for number, maps in meta.pop("maps").items()}
    arrays |= {name: meta.pop(name) for name in ("edges", "by_band", "decay", "example")}
    return save(path, "profiles", meta, arrays)


def load_profiles(path: Path) -> Profiles:
    stored = Stored(path, "profiles")
    content: dict[str, Any] = stored.meta | stored.arrays()
    names = [name for name in content if name.startswith(_MAPS)]
    content["maps"] = {int(name.removeprefix(_MAPS)): content.pop(name) for name in names}
    content["layout"] = Layout.from_dict(content["layout"])
    content["distances"] = [Distance(*row) for row in content["distances"]]
    return Profiles(**content)
