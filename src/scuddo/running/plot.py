"""What `scuddo plot` draws: a locus in the groups of a finished run, or in one of its cells."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import cooler
import h5py
import numpy as np
import pandas as pd

from scuddo._genome.maps import Array, Layout
from scuddo._genome.region import Region
from scuddo._messages.errors import InputError
from scuddo._messages.progress import log
from scuddo._settings import parse_settings
from scuddo._settings.values import suggestion
from scuddo.imputation.band import PixelBand
from scuddo.inputs.genome.regions import is_region, parse_region
from scuddo.inputs.opening import Named
from scuddo.outputs.report.locus.reading import PooledResults, require_drawable, whole_bins
from scuddo.outputs.report.locus.view import LocusView, MapColumn
from scuddo.outputs.report.markup import shorten
from scuddo.outputs.run_files import RunFiles

_MOST_GROUPS, _MOST_CHOSEN = 6, 20
# A cell that is imputed for the picture gets about this many bins across it.
_CELL_BINS = 60


class Place(NamedTuple):
    """A region to show, with the gene that is `marked` in it, if it was named by one."""

    region: Region
    marked: tuple[Region, Region] | None
    title: str


def open_results(folder: Path, genes: Path | None = None) -> PooledResults:
    """`genes` is an annotation to use in place of the run's."""
    if not (folder / "metrics.json").is_file():
        raise InputError(f"{folder}: holds no metrics.json. Give the --outdir of a finished run.")
    run = RunFiles([*folder.iterdir(), *folder.glob("pooled/*"), *folder.glob("conditions/maps/*")])
    if genes is None:
        return PooledResults(run)
    from scuddo.stages.annotate import annotate

    given = {"genes": Named(genes, str(genes))}
    known = annotate(given, PooledResults(run).layout, parse_settings({})).genes
    return PooledResults(run, pd.DataFrame(vars(known)).rename(columns={"chromosome": "chrom"}))


def find_place(results: PooledResults, text: str) -> Place:
    """Coordinates, a whole chromosome, or a gene with its surroundings."""
    if is_region(text, results.layout):
        region = parse_region(text, results.layout, "region")
        return Place(region, None, str(region))
    gene = results.find_gene(text.strip())
    return Place(results.around(gene.region), (gene.region, gene.region), gene.name)


def groups_locus(
    results: PooledResults,
    place: Place,
    names: Sequence[str] | None,
    resolution: int | None,
    by_condition: bool = False,
) -> LocusView:
    """The groups of these `names`, or else the largest: whole, or in each of their conditions."""
    if names:
        groups = list(dict.fromkeys(map(results.find_group, names)))
    else:
        conditions = len(results.conditions()) if by_condition else 1
        by_size = np.argsort([-group["cells"] for group in results.groups], kind="stable")
        groups = sorted(by_size[: max(_MOST_GROUPS // conditions, 1)].tolist())
        if len(groups) < len(by_size):
            log.info(
                "Showing the %d largest of %d groups: --groups chooses.", len(groups), len(by_size)
            )
    if by_condition:
        groups = [part for group in groups for part in results.conditions_of(group)]
    if len(groups) > _MOST_CHOSEN:
        raise InputError(f"At most {_MOST_CHOSEN} groups can be drawn side by side. Name fewer.")
    return results.locus(place.region, groups, resolution, place.marked, place.title)


def check_choice(cell: str | None, groups: object, by_condition: bool) -> None:
    """Refuse options for groups if a cell is to be drawn."""
    if cell is not None and (groups or by_condition):
        option = "groups" if groups else "by_condition"
        raise InputError(f"'cell' and '{option}' exclude each other. Give one of them.")


def cell_locus(
    results: PooledResults, place: Place, cell: str, resolution: int | None, copy: str | None = None
) -> LocusView:
    """One cell, raw and imputed."""
    size, raw, imputed = cell_maps(results, place.region, cell, resolution, copy)
    shown = whole_bins(place.region, size)
    return LocusView(
        title=f"{place.title}, cell {shorten(cell, 40)}",
        region=shown,
        resolution=size,
        columns=[MapColumn("Raw", raw), MapColumn("Imputed", imputed)],
        genes=results.genes_in(shown),
        marked=place.marked,
    )


def cell_maps(
    results: PooledResults,
    region: Region,
    cell: str,
    resolution: int | None,
    copy: str | None = None,
) -> tuple[int, Array, Array]:
    """The bin size, and a cell's raw and imputed maps (bins, bins) in contacts, NaN if unknown.

    They come from `imputed.scool` if it has them, and are else imputed from the run's contacts.
    `copy` is a copy of its input, for results that do not hold those.
    """
    table = results.run.cells
    if cell not in table["cell"]:
        raise InputError(f"The results have no cell '{cell}'.{suggestion(cell, table['cell'])}")
    if reason := table["qc_reason"][table["cell"].index(cell)]:
        raise InputError(f"The cell '{cell}' failed QC ({reason}), and so has no imputed map.")
    return _stored(results, region, cell, resolution) or _imputed(
        results, region, cell, resolution, copy
    )


def _stored(
    results: PooledResults, region: Region, cell: str, resolution: int | None
) -> tuple[int, Array, Array] | None:
    if "imputed.scool" not in results.run:
        return None
    with h5py.File(results.run["imputed.scool"]) as file:
        if "/" in cell or cell not in file["cells"]:
            return None
        stored = cooler.Cooler(file["cells"][cell])
        if resolution not in (None, stored.binsize) or region.chromosome not in stored.chromnames:
            return None
        require_drawable(region, stored.binsize)
        first, stop = stored.extent(tuple(region))
        pixels = stored.pixels().fetch(tuple(region)).query(f"bin2_id < {stop}")
    if pixels.empty:
        return None
    at = pixels["bin1_id"].to_numpy() - first, pixels["bin2_id"].to_numpy() - first
    raw, imputed = (
        _square(pixels[name].to_numpy(), *at, stop - first) for name in ("raw", "count")
    )
    if results.run.params["imputed_method"] == "diffusion":
        imputed *= np.nansum(raw) / (np.nansum(imputed) or 1)
    return stored.binsize, raw, imputed


def _imputed(
    results: PooledResults, region: Region, cell: str, resolution: int | None, copy: str | None
) -> tuple[int, Array, Array]:
    from scuddo.running.result_contacts import find_contacts
    from scuddo.stages._map_request import map_request
    from scuddo.stages.impute_maps import StoredChromosome
    from scuddo.store.contacts import Chunk

    size = require_drawable(region, resolution or _cell_resolution(results.layout, region))
    settings = parse_settings({"imputed_maps": size, "imputed_region": str(region)})
    request = map_request(results.layout, settings)
    with tempfile.TemporaryDirectory(prefix="scuddo-") as scratch:
        files, quality = find_contacts(results.run["metrics.json"].parent, Path(scratch), copy)
        cells = StoredChromosome(
            [Chunk(path) for path in files], quality.kept_cells, request.layout
        )
        band = request.band(0)
        impute, pseudobulk, _ = cells.fit(band.width, settings)
        ((_, pixels),) = cells.maps(np.array([quality.kept.index(cell)]))
    known = band.between(pseudobulk.covered)
    at = PixelBand(0, band.stop - band.first, band.width).coordinates()
    raw, imputed = (
        _square(np.where(known, values, np.nan), *at, band.stop - band.first)
        for values in (band.dense(pixels), impute(pixels, band))
    )
    return size, raw, imputed


def _cell_resolution(stored: Layout, region: Region) -> int:
    from scuddo.biology.pseudobulk import zoom_resolutions

    sizes = zoom_resolutions(stored.resolution, stored.resolution)
    return min(sizes, key=lambda size: abs(np.log((region.end - region.start) / size / _CELL_BINS)))


def _square(values: Array, row: Array, column: Array, bins: int) -> Array:
    square = np.full((bins, bins), np.nan)
    square[row, column] = square[column, row] = values
    return square
