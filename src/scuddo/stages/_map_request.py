"""Which imputed maps the settings ask for, and whether they fit the memory and the disk."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo._genome.region import Region
from scuddo._messages.errors import InputError
from scuddo._messages.wording import counted, some
from scuddo._settings import Settings
from scuddo._settings.values import format_base_pairs
from scuddo.imputation.band import PixelBand
from scuddo.inputs.cell_ids import CellIndex
from scuddo.inputs.genome.regions import parse_region, require_chromosome
from scuddo.inputs.joins.cell_list import listed_cells
from scuddo.inputs.joins.joiner import Joiner
from scuddo.inputs.opening import Named
from scuddo.store.imputed import VALUE_BYTES
from scuddo.store.quality import Quality

# The most bytes that `imputed.scool` took on the real cells at 25 kb to 1 Mb: per pixel of a cell,
# per pixel for the coordinates that all cells share, and per cell for its HDF5 groups.
_PIXEL_BYTES, _COORDINATE_BYTES, _CELL_BYTES = 2.5, 2.5, 10_000
# A task holds the pseudobulk of one chromosome, at up to 50 bytes for each of these: 3.4 GB.
MOST_PIXELS = 2**26
# The published diffusion also holds a float32 matrix of this side: 1 GB.
_MOST_DIFFUSED_BINS = 2**14
_ROUND = [digit * 10**power for power in range(3, 10) for digit in (1, 2, 5)]


@dataclass(frozen=True)
class MapRequest:
    """`layout` has the chosen chromosomes at the chosen bin size. `distance` is in base pairs."""

    layout: Layout
    region: Region | None
    distance: int | None
    method: str

    def band(self, chromosome: int) -> PixelBand:
        size = self.layout.resolution
        first, stop = self.region.bins(size) if self.region else (0, self.layout.bins[chromosome])
        reach = stop - first if self.distance is None else self.distance // size + 1
        return PixelBand(first, stop, min(reach, stop - first))

    def take(self, chromosomes: Sequence[int]) -> "MapRequest":
        """The same request for some of its chromosomes, by their index in `layout`."""
        return replace(self, layout=self.layout.take(list(chromosomes)))

    @property
    def pixels(self) -> int:
        """The most pixels that one cell's maps can have. A bin that no cell touches gets none."""
        return sum(len(self.band(c)) for c in range(len(self.layout.names)))

    def file_bytes(self, cells: int) -> int:
        """The most that `imputed.scool` takes."""
        pixels = self.pixels
        return int(cells * (pixels * _PIXEL_BYTES + _CELL_BYTES) + pixels * _COORDINATE_BYTES)

    def work_bytes(self, cells: int) -> int:
        """The size of the work files that `imputed.scool` is made from."""
        return cells * self.pixels * VALUE_BYTES

    def disk_bytes(self, cells: int) -> int:
        """The size of `imputed.scool` and its work files together."""
        return self.file_bytes(cells) + self.work_bytes(cells)

    def fits_memory(self) -> bool:
        bins = self.layout.bins
        if self.method == "diffusion" and max(bins) > _MOST_DIFFUSED_BINS:
            return False
        return all(
            len(PixelBand(0, n, self.band(c).width)) <= MOST_PIXELS for c, n in enumerate(bins)
        )


def map_request(stored: Layout, settings: Settings) -> MapRequest:
    """Check the settings against the chromosomes and the bins that are `stored`."""
    size, step = settings.imputed_maps or stored.resolution, stored.resolution
    if size % step:
        near = sorted({max(size // step, 1) * step, (size // step + 1) * step})
        raise InputError(
            f"'imputed_maps' is {format_base_pairs(size)}, but the contacts are stored in bins of "
            f"{format_base_pairs(step)}, and it must be a multiple of that. "
            f"Give {' or '.join(map(format_base_pairs, near))}."
        )
    if (distance := settings.imputed_distance) is not None and distance < size:
        raise InputError(
            f"'imputed_distance' is {format_base_pairs(distance)}, under one bin of "
            f"{format_base_pairs(size)}. Give a distance such as {format_base_pairs(20 * size)}."
        )
    region, names, setting = (
        None,
        settings.imputed_chromosomes or stored.names,
        "imputed_chromosomes",
    )
    if settings.imputed_region:
        region = parse_region(settings.imputed_region, stored, "imputed_region")
        names = (region.chromosome,)
    chosen = sorted({require_chromosome(name, stored, setting) for name in names})
    request = MapRequest(stored.take(chosen).at(size), region, distance, settings.imputed_method)
    if not request.fits_memory():
        raise InputError(
            f"Imputed maps in bins of {format_base_pairs(size)} are too large to hold in memory. "
            f"This would fit: {'; or '.join(_smaller(request, MapRequest.fits_memory))}."
        )
    return request


def require_disk(
    request: MapRequest,
    cells: int,
    folder: Path,
    size_of: Callable[[MapRequest, int], int] = MapRequest.disk_bytes,
) -> None:
    """Refuse maps of so many `cells` if the disk of `folder` is too small, and say what would fit.

    `size_of` gives the bytes that will be written there, from a request and a number of cells.
    """
    folder = folder.absolute()
    nearest = next(parent for parent in (folder, *folder.parents) if parent.exists())
    free = shutil.disk_usage(nearest).free
    if (needed := size_of(request, cells)) <= free:
        return
    ways = _smaller(request, lambda other: size_of(other, cells) <= free)
    fixed = size_of(request, 0)
    if (most := (free - fixed) // (size_of(request, 1) - fixed)) > 0:
        ways.append(f"--imputed-cells with a list of {counted(most, 'cell')}")
    raise InputError(
        f"Imputed maps of {counted(cells, 'cell')} in bins of "
        f"{format_base_pairs(request.layout.resolution)} need about {format_bytes(needed)} while "
        f"they are written, but {folder} has {format_bytes(free)} free. "
        + (f"This would fit: {'; or '.join(ways)}." if ways else "Make room on that disk.")
    )


def format_bytes(size: float) -> str:
    unit, scale = ("TB", 1e12) if size >= 1e12 else ("GB", 1e9) if size >= 1e9 else ("MB", 1e6)
    return f"{size / scale:,.1f} {unit}"


def _smaller(request: MapRequest, fits: Callable[[MapRequest], bool]) -> list[str]:
    """The options that would each make the request fit, with the least restrictive round value."""
    layout, size = request.layout, request.layout.resolution
    near = (n for n in _ROUND[::-1] if size <= n < (request.distance or max(layout.sizes)))
    coarser = (n for n in (size * m // 1000 for m in _ROUND[1:]) if n <= (request.distance or n))
    by_size = sorted(range(len(layout.names)), key=lambda c: -layout.sizes[c])
    options = {
        "--imputed-distance": ((format_base_pairs(n), replace(request, distance=n)) for n in near),
        "--imputed-maps": (
            (format_base_pairs(n), replace(request, layout=layout.at(n)))
            for n in coarser
            if n < max(layout.sizes)
        ),
        "--imputed-chromosomes": ((layout.names[c], request.take([c])) for c in by_size),
    }
    fitting = {
        option: next((value for value, other in candidates if fits(other)), None)
        for option, candidates in options.items()
    }
    return [f"{option} {value}" for option, value in fitting.items() if value]


class ChosenCells(NamedTuple):
    """The positions in QC's order of the cells to impute, and warnings."""

    places: Array
    notes: list[str]


def chosen_cells(quality: Quality, listed: Named | None) -> ChosenCells:
    """All kept cells, or those that are `listed`."""
    from scuddo.outputs.formats.coolers import check_cell_ids

    places, notes = np.arange(len(quality.order)), list[str]()
    if listed:
        is_listed, notes, _ = listed_cells(listed, Joiner(CellIndex.of(quality.cells)))
        places = places[is_listed[quality.order]]
        if dropped := [quality.cells[n] for n in np.flatnonzero(is_listed) if quality.reasons[n]]:
            note = f"{listed.name}: {counted(len(dropped), 'cell')} failed QC ({some(dropped, 3)})"
            if not len(places):
                raise InputError(f"{note}, which leaves none to impute. List cells that passed.")
            notes.append(f"{note}, and will have no imputed map.")
    check_cell_ids(quality.cells[n] for n in quality.order[places])
    return ChosenCells(places, notes)
