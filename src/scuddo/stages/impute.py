"""Impute one chromosome: tracks, and for the published method the landmarks' diagonals.

Both methods need the tracks, because the groups are found and tested on them.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Array, Layout
from scuddo._settings import Settings
from scuddo.embedding.refined.scales import Scales, choose_scales
from scuddo.embedding.refined.tracks import count_tracks
from scuddo.store.contacts import Chunk
from scuddo.store.kept import load_kept
from scuddo.store.records import save
from scuddo.store.tracks import Tracks, join_tracks, save_tracks


def impute(contacts: Sequence[Path], kept: Path, out: Path, settings: Settings) -> None:
    """Turn one group's `chromosome_GGG.*.npz`, of some or all chunks, into `tracks_GGG.*.npz`.

    The published method also gets `band_WW.GGG.*.npz` for each diagonal WW.
    """
    paths, cells = sorted(contacts, key=lambda path: path.name), load_kept(kept)
    name = paths[0].name.removeprefix("chromosome_")
    chunks = [Chunk(path) for path in paths]
    stored = [(chunk, *cells.in_chunk(chunk)) for chunk in chunks]
    chromosomes = [n for n, name in enumerate(cells.layout.names) if name in chunks[0].layout.names]

    scales = choose_scales(cells.stored, settings, cells.fold_cuts)
    tracks = tracks_of([(c, rows) for c, _, rows in stored], scales, chromosomes, settings)
    places = np.concatenate([places for _, places, _ in stored])
    meta = scales.as_dict() | {"chromosomes": chromosomes}
    save_tracks(out / f"tracks_{name}", tracks, places, len(scales.bands), meta)
    del tracks

    if settings.method == "scuddo" and (places < cells.landmarks).any():
        landmarks = [(chunk, rows[at < cells.landmarks]) for chunk, at, rows in stored]
        blocks = [
            features_of(chunk, rows[block], cells.layout, chromosomes, settings)
            for chunk, rows in landmarks
            for block in chunk.blocks(rows)
        ]
        places = places[places < cells.landmarks]
        _save_bands(blocks, places, chromosomes, cells.layout, out, name, settings)


def tracks_of(
    cells: Sequence[tuple[Chunk, Array]], scales: Scales, chromosomes: list[int], settings: Settings
) -> Tracks:
    """The tracks of these rows of each chunk, in that order. They are read a block at a time."""
    layout = scales.layout.take(chromosomes)

    def count_block(block: tuple[Chunk, Array]) -> Tracks:
        chunk, rows = block
        contacts = chunk.read(rows, layout)
        return count_tracks(contacts.lengths, contacts.pixels, scales, chromosomes)

    blocks = [(chunk, rows[block]) for chunk, rows in cells for block in chunk.blocks(rows)]
    stops = np.cumsum([len(rows) for _, rows in blocks])
    places = np.split(np.arange(stops[-1]), stops[:-1])
    parts = zip(places, thread_map(count_block, blocks, settings.workers), strict=True)
    return join_tracks(list(parts), int(stops[-1]))


def features_of(
    chunk: Chunk, rows: Array, layout: Layout, chromosomes: list[int], settings: Settings
) -> list[tuple[Array, ...]]:
    """For each diagonal, the published method's features (cells, width) of each chromosome."""
    from scuddo.embedding.published import method

    cells = chunk.read(rows, layout.take(chromosomes))

    def diffuse(number: int) -> list[Array]:
        return method.impute(cells.maps(number), layout.bins, settings)

    return list(zip(*thread_map(diffuse, range(len(chromosomes)), settings.workers), strict=True))


def _save_bands(
    blocks: list[list[tuple[Array, ...]]],
    places: Array,
    chromosomes: list[int],
    layout: Layout,
    out: Path,
    name: str,
    settings: Settings,
) -> None:
    """Save the `blocks` that `features_of` gave for the cells at these `places` of QC's order."""
    from scuddo.embedding.published.method import band_starts

    starts = band_starts(layout.bins, settings)
    notes = []
    if starts[-1] < (settings.diagonals or 0):
        notes.append(
            f"The maps have no diagonal past {starts[-1]}, so 'diagonals' was lowered from "
            f"{settings.diagonals} to that."
        )
    for band, diagonal in enumerate(starts):
        features = np.concatenate([np.stack(block[band], axis=1) for block in blocks])
        widths = [features.shape[2]] * len(layout.bins)
        meta = {"band": band, "diagonal": diagonal, "widths": widths, "notes": notes}
        arrays = {"features": features, "places": places, "chromosomes": np.array(chromosomes)}
        save(out / f"band_{band:02d}.{name}", "band", meta, arrays)
