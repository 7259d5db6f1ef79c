"""Describe one chunk's cells by their tracks, and impute its landmarks for the published method.

Either method needs the tracks, as groups are tested on them.
"""

from pathlib import Path

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo._maps import Array, Layout
from scuddo._settings import Settings
from scuddo.embedding.refined.scales import Scales, choose_scales
from scuddo.embedding.refined.tracks import describe
from scuddo.store.contacts import Chunk
from scuddo.store.quality import Quality, load_quality
from scuddo.store.records import save
from scuddo.store.tracks import save_tracks


def impute(contacts: Path, qc: Path, out: Path, settings: Settings) -> None:
    """Turn a `contacts_*.npz` into `tracks_*.npz`, and `band_WW.*.npz` for each diagonal WW."""
    chunk, quality = Chunk(contacts), load_quality(qc)
    places, rows = quality.in_chunk(chunk)
    if len(rows):
        scales = scales_of(quality, settings)
        described = tracks_of(chunk, rows, scales, settings)
        save_tracks(out / f"tracks_{chunk.name}.npz", scales.as_dict(), described, places)
        del described
    if settings.method == "scuddo" and (own := places < quality.landmarks).any():
        _impute(chunk, places[own], rows[own], quality, out, settings)


def scales_of(quality: Quality, settings: Settings) -> Scales:
    pixels = quality.shape["stored_pixels"]
    return choose_scales(quality.stored, len(quality.order), pixels, settings)


def tracks_of(chunk: Chunk, rows: Array, scales: Scales, settings: Settings) -> dict[str, Array]:
    """What `describe` says of these cells, which are read a block at a time."""

    def block(own: slice) -> dict[str, Array]:
        cells = chunk.read(rows[own], scales.layout)
        return describe(cells.lengths, cells.pixels, scales, settings)

    blocks, whole = chunk.blocks(rows), {}
    for own, described in zip(blocks, thread_map(block, blocks, settings.workers), strict=True):
        for name, part in described.items():
            if name not in whole:
                whole[name] = np.empty((len(rows), *part.shape[1:]), part.dtype)
            whole[name][own] = part
    return whole


def _impute(
    chunk: Chunk, places: Array, rows: Array, quality: Quality, out: Path, settings: Settings
) -> None:
    from scuddo.embedding.published.method import band_starts

    blocks = [features_of(chunk, rows[own], quality.layout, settings) for own in chunk.blocks(rows)]
    starts = band_starts(quality.layout.bins, settings)
    notes = []
    if starts[-1] < (settings.diagonals or 0):
        notes.append(
            f"The maps have no diagonal past {starts[-1]}, so 'diagonals' was lowered from "
            f"{settings.diagonals} to that."
        )
    for band, diagonal in enumerate(starts):
        widths = [own.shape[1] for own in blocks[0][band]]
        meta = {"band": band, "diagonal": diagonal, "widths": widths, "notes": notes}
        features = np.vstack([np.hstack(block[band]) for block in blocks])
        path = out / f"band_{band:02d}.{chunk.name}.npz"
        save(path, "band", meta, {"features": features, "places": places})


def features_of(
    chunk: Chunk, rows: Array, layout: Layout, settings: Settings
) -> list[tuple[Array, ...]]:
    """For each diagonal, the published method's features (cells, width) of each chromosome."""
    from scuddo.embedding.published import method

    cells = chunk.read(rows, layout)

    def chromosome(number: int) -> list[Array]:
        return method.impute(cells.maps(number), layout.bins, settings)

    return list(
        zip(*thread_map(chromosome, range(len(layout.bins)), settings.workers), strict=True)
    )
