"""What the report needs of the contacts, in memory and as `profiles.npz`."""

from dataclasses import dataclass
from pathlib import Path

from scuddo._maps import Array, Layout
from scuddo.outputs.markers import Distance
from scuddo.store.records import load_fields, save_fields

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
    content = vars(profiles) | {"layout": profiles.layout.as_dict()}
    maps = {f"{_MAPS}{number}": own for number, own in content.pop("maps").items()}
    return save_fields(path, "profiles", maps | content)


def load_profiles(path: Path) -> Profiles:
    content = load_fields(path, "profiles")
    names = [name for name in content if name.startswith(_MAPS)]
    content["maps"] = {int(name.removeprefix(_MAPS)): content.pop(name) for name in names}
    content["layout"] = Layout.from_dict(content["layout"])
    content["distances"] = [Distance(*row) for row in content["distances"]]
    return Profiles(**content)
