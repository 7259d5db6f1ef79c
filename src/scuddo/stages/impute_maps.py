"""Impute the maps of one chromosome for the user, and check them on held-out contacts."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Array, Layout
from scuddo._settings import Settings
from scuddo.imputation.band import PixelBand
from scuddo.imputation.chromosome import (
    Imputer,
    fit_imputer,
    held_out_correlations,
    sample_cells,
)
from scuddo.imputation.predictors import PseudobulkSum, depth_of
from scuddo.stages._map_request import ChosenCells, MapRequest
from scuddo.store.contacts import Chunk
from scuddo.store.imputed import CONTACT, rounded, save_imputed
from scuddo.store.kept import KeptCells


class StoredChromosome:
    """The kept cells' maps of the one chromosome of `layout`. They are read a block at a time."""

    def __init__(self, chunks: Sequence[Chunk], kept: KeptCells, layout: Layout) -> None:
        self._chunks, self._kept, self.layout = chunks, kept, layout

    def maps(self, wanted: Array) -> Iterator[tuple[int, Array]]:
        """The position and the pixels of each of the cells at these positions of QC's order."""
        for chunk in self._chunks:
            places, rows = self._kept.in_chunk(chunk)
            is_wanted = np.isin(places, wanted)
            places, rows = places[is_wanted], rows[is_wanted]
            for block in chunk.blocks(rows):
                cells = chunk.read(rows[block], self.layout)
                pixels = np.split(cells.pixels, cells.lengths.cumsum()[:-1])
                yield from zip(places[block].tolist(), map(np.copy, pixels), strict=True)

    def fit(self, width: int, settings: Settings) -> tuple[Imputer, PseudobulkSum, list[Array]]:
        """The imputer for bands of this `width`, with the pseudobulk and the sample behind it."""
        pseudobulk = PseudobulkSum(self.layout.bins[0], width)
        depths = np.full(len(self._kept), -1.0)
        for place, pixels in self.maps(np.arange(len(depths))):
            pseudobulk.add(pixels)
            depths[place] = depth_of(pixels)
        if depths.min() < 0:
            raise ValueError("the contacts do not cover the kept cells")
        sampled = dict(self.maps(sample_cells(depths, pseudobulk.band)))
        sample = [sampled[place] for place in sorted(sampled)]
        return fit_imputer(sample, pseudobulk, settings), pseudobulk, sample


def impute_maps(
    contacts: Sequence[Path],
    kept: KeptCells,
    request: MapRequest,
    chosen: ChosenCells,
    out: Path,
    settings: Settings,
) -> None:
    """From one group's `chromosome_GGG.*.npz`, write `imputed_CCC.*` for each that is asked for.

    All kept cells inform the fit, and the `chosen` ones get a map.
    """
    chunks = [Chunk(path) for path in sorted(contacts, key=lambda path: path.name)]
    for number in requested_in(contacts, request):
        cells = StoredChromosome(chunks, kept, request.layout.take([number]))
        seed = [settings.seed, kept.stored.names.index(request.layout.names[number])]
        _impute(cells, request.band(number), chosen, seed, out / f"imputed_{number:03d}", settings)


def requested_in(contacts: Sequence[Path], request: MapRequest) -> list[int]:
    """The chromosomes of the request that these files of one group hold, by their index in it."""
    held = Chunk(contacts[0]).layout.names
    return [number for number, name in enumerate(request.layout.names) if name in held]


def _impute(
    cells: StoredChromosome,
    band: PixelBand,
    chosen: ChosenCells,
    seed: list[int],
    stem: Path,
    settings: Settings,
) -> None:
    impute, pseudobulk, sample = cells.fit(band.width, settings)
    correlations = held_out_correlations(sample, pseudobulk, seed, settings)
    covered = pseudobulk.covered
    del pseudobulk, sample
    is_stored = band.between(covered)
    position = is_stored.cumsum(dtype=np.uint32) - np.uint32(1)

    def of_cell(cell: tuple[int, Array]) -> tuple[int, Array, Array]:
        at, counts = band.locate(cell[1])
        at, counts = at[is_stored[at]], counts[is_stored[at]]
        contacts = np.empty(len(at), CONTACT)
        contacts["at"], contacts["count"] = position[at], counts
        return cell[0], rounded(impute(cell[1], band)[is_stored]), contacts

    meta = {"layout": cells.layout.as_dict(), "band": [band.first, band.stop, band.width]}
    meta |= {"method": settings.imputed_method, "notes": chosen.notes}
    arrays = {"covered": covered, "correlations": correlations.astype(np.float32)}
    save_imputed(
        stem, meta, arrays, thread_map(of_cell, cells.maps(chosen.places), settings.workers)
    )
