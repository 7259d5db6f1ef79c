"""How much memory each stage needs, estimated before any of them runs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from scuddo._genome.maps import Layout
from scuddo._messages.errors import InputError
from scuddo._settings import DEFAULT_LANDMARKS, Settings
from scuddo._system.limits import HELD_TRACK_BYTES, KERNEL_CELLS
from scuddo._system.machine import available_memory
from scuddo.embedding.refined.scales import Scales, choose_scales
from scuddo.stages.qc import landmark_count

if TYPE_CHECKING:
    from scuddo.stages._map_request import MapRequest

# Bytes for Python with its libraries loaded, and for the further processes of the report.
_BASE = 400 * 2**20
_REPORT = 1400 * 2**20
# A block of contacts while it is unpacked.
_BLOCK = 100 * 2**20
# Bytes for imputed maps, from the arrays that the stages hold at their peaks: per pixel of a
# chromosome's pseudobulk, per pixel of a sampled cell (itself, and split in two), per entry of the
# diffusion's square matrix, per pixel whose coordinates are written, and per cell and chromosome.
_PSEUDOBULK_PIXEL, _SAMPLED_PIXEL, _DIFFUSED_PIXEL = 50, 24, 8
_WRITTEN_PIXEL, _INDEX_ENTRY = 32, 32


def task_memory(shape: Mapping[str, int], stored: Layout, settings: Settings) -> dict[str, int]:
    """Bytes for one single-threaded task of each stage, on the high side.

    `shape` is what QC measured. Before that it has only `cells`, which gives a lower bound.
    """
    cells, in_chunk = shape["cells"], shape.get("chunk_cells", 1)
    # Both methods describe each cell by its tracks, from which splits are tested.
    scales, pixels = choose_scales(stored, settings), shape.get("stored_pixels", 0)
    widest, share = int(scales.widths.sum(axis=1).max()), max(stored.sizes) / sum(stored.sizes)
    formed = min(cells, KERNEL_CELLS)
    sample = 32 * len(scales.bands) * formed**2 + 12 * widest * formed
    held = _held(shape, stored, settings)
    needs = {
        "impute": 2 * _BLOCK + int(2 * share * _track_bytes(cells, pixels, scales)) + 800 * cells,
        "embed": 0,
        "place": 0,
        "fuse": 14_000 * cells + sample + 3 * _BLOCK + held,
        "cluster": _BLOCK + cells * (20_000 + 400 * max(settings.k or [15])),
        "report": _REPORT + 5000 * cells,
    }
    if settings.method == "scuddo":
        for stage, need in _published(
            cells, in_chunk, stored.at(settings.bin_size), settings
        ).items():
            needs[stage] += need
    needs |= _describing(shape, stored)
    return {stage: _BASE + need for stage, need in needs.items()}


def _held(shape: Mapping[str, int], stored: Layout, settings: Settings) -> int:
    """Bytes for the tracks that stay in memory, which all threads share."""
    scales, pixels = choose_scales(stored, settings), shape.get("stored_pixels", 0)
    return min(_track_bytes(shape["cells"], pixels, scales), HELD_TRACK_BYTES)


def _track_bytes(cells: int, pixels: int, scales: Scales) -> int:
    """Bytes for all tracks: 4 per entry, and about 4 entries per pixel until tracks are dense."""
    return 4 * min(4 * pixels, 2 * cells * int(scales.widths.sum()))


def _published(cells: int, in_chunk: int, layout: Layout, settings: Settings) -> dict[str, int]:
    """The bytes that the published method needs on top of the tracks."""
    landmarks = landmark_count(cells, settings)
    side = settings.map_size or sum(layout.bins) // len(layout.bins) + 1
    bins, bands = side * len(layout.bins), min((settings.diagonals or 0) + 1, side)
    placed, imputed = (
        min(cells - landmarks, in_chunk, max(192, 6_000_000 // bins)),
        4 * bins * (bands + 2),
    )
    return {
        "impute": min(landmarks, in_chunk) * imputed + 8 * side**2,
        "embed": 18 * landmarks * bins + 24 * landmarks**2,
        "place": placed and _BLOCK + placed * imputed + 8 * (1000 + landmarks) * bins,
        "fuse": 32 * cells * bands * settings.pca_dimensions
        + 24 * min(cells, max(landmarks, DEFAULT_LANDMARKS)) ** 2,
    }


def _describing(shape: Mapping[str, int], stored: Layout) -> dict[str, int]:
    """Bytes for the stages after clustering. Pool and export map larger arrays to files."""
    cells, pixels = shape["cells"], shape.get("stored_pixels", 0)
    in_chunk, megabases = shape.get("chunk_stored_pixels", 0), sum(stored.sizes) // 10**6
    sums = min(64 * pixels, 3 * _BLOCK) + 1000 * cells
    return {
        "tally": 3 * _BLOCK + sums + 8 * in_chunk,
        "pool": 2 * _BLOCK + min(24 * pixels, 2**31),
        "describe": 4 * _BLOCK + sums + 3000 * cells,
        "score": 2 * _BLOCK
        + 1000 * cells
        + 4 * in_chunk
        + 2 * megabases * shape.get("chunk_cells", 1),
        "export": 5000 * cells + min(4 * megabases * cells, 2**29) + min(2 * pixels, 2**31),
    }


def impute_maps_memory(request: "MapRequest", cells: int, stored_pixels: int) -> int:
    """Bytes to impute the request's chromosomes in turn, on one thread.

    `stored_pixels` is the number of pixels that all `cells` have on those chromosomes.
    """
    import numpy as np

    from scuddo.imputation.band import PixelBand
    from scuddo.imputation.chromosome import sample_cells

    needs = []
    for number, bins in enumerate(request.layout.bins):
        # The pseudobulk covers the whole chromosome, even if only a region is imputed.
        band = PixelBand(0, bins, request.band(number).width)
        sampled = len(sample_cells(np.zeros(cells), band))
        sample = _SAMPLED_PIXEL * stored_pixels * sampled // cells
        diffusion = _DIFFUSED_PIXEL * bins**2 if request.method == "diffusion" else 0
        needs.append(_PSEUDOBULK_PIXEL * len(band) + sample + diffusion)
    return _BASE + _BLOCK + max(needs)


def write_maps_memory(request: "MapRequest", cells: int) -> int:
    """Bytes to write `imputed.scool` for so many `cells`, on one thread."""
    largest = max(len(request.band(number)) for number in range(len(request.layout.names)))
    # One cell is compressed while the one before it is written. With threads, more cells wait.
    compressed = 3 * request.file_bytes(1)
    index = _INDEX_ENTRY * cells * len(request.layout.names)
    return _BASE + _WRITTEN_PIXEL * largest + compressed + index


def affordable_threads(shape: Mapping[str, int], stored: Layout, settings: Settings) -> int:
    """The number of threads that fit in memory, up to those asked for. Raises if none fits."""
    needs, available = task_memory(shape, stored, settings), available_memory()
    cells, layout = shape["cells"], stored.at(settings.bin_size)
    # No setting that the message names would help the stages after clustering.
    for name in [*_describing(shape, stored), *["report"] * settings.no_report]:
        del needs[name]
    stage = max(needs, key=lambda name: needs[name])
    if needs[stage] > available:
        fix = "Drop --exact" if settings.exact else "Use fewer --landmarks"
        raise InputError(
            f"{cells:,} cells of {sum(layout.bins):,} bins need about {needs[stage] / 1e9:,.1f} GB "
            f"of memory in the {stage} stage, and {available / 1e9:,.1f} GB is available. "
            f"{fix}, or use a coarser --resolution or fewer --chromosomes."
        )
    needs["fuse"] -= (held := _held(shape, stored, settings))
    per_thread = max(needs[name] for name in ("impute", "embed", "place", "fuse")) - _BASE
    return max(1, min(settings.workers, (available - _BASE - held) // per_thread))
