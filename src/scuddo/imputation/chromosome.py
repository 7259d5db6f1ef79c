"""Imputation of one chromosome by either method: its fit, and its check on held-out contacts."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Array, Maps
from scuddo._settings import Settings
from scuddo.imputation.band import PixelBand
from scuddo.imputation.mixture import fit_mixture
from scuddo.imputation.predictors import PseudobulkSum
from scuddo.imputation.validation import (
    HELD_OUT_SHARE,
    LAST_DIAGONAL,
    diagonal_correlations,
    split_counts,
)

# From a cell's pixels to its imputed values on a band.
Imputer = Callable[[Array, PixelBand], Array]

# The weights are fitted on as many cells as have this many pixels, within these bounds.
_SAMPLE_PIXELS, _FEWEST_SAMPLED, _MOST_SAMPLED = 2**26, 32, 1000


def sample_cells(depths: Array, band: PixelBand) -> Array:
    """The cells to fit and check on: evenly spaced by rank of depth, with both extremes."""
    size = min(max(_SAMPLE_PIXELS // len(band), _FEWEST_SAMPLED), _MOST_SAMPLED, len(depths))
    ranks = np.linspace(0, len(depths) - 1, size).round().astype(int)
    sampled: Array = np.argsort(depths, kind="stable")[ranks]
    return sampled


def fit_imputer(sample: Sequence[Array], pseudobulk: PseudobulkSum, settings: Settings) -> Imputer:
    """`pseudobulk` holds all cells, and `sample` some of them."""
    if settings.imputed_method == "diffusion":
        return partial(_diffuse, bins=pseudobulk.band.stop, settings=settings)
    return fit_mixture(sample, pseudobulk.background(), settings.workers).impute


def _diffuse(pixels: Array, band: PixelBand, bins: int, settings: Settings) -> Array:
    """The published I - B, without resizing. Its faint negative values are set to 0."""
    from scuddo.embedding.published.diffusion import diffuse

    maps = Maps(bins, np.array([0]), np.array([len(pixels)]), pixels)
    width = min(band.width, band.stop - band.first)
    values = np.empty(len(band), np.float32)
    for d, diagonal in enumerate(
        diffuse(maps, bins, width - 1, settings.sigma, settings.kernel_size)
    ):
        own = diagonal[0, band.first : band.stop - d]
        values[band.starts[: len(own)] + d] = np.maximum(-own, 0)
    return values


def held_out_correlations(
    sample: Sequence[Array], pseudobulk: PseudobulkSum, seed: Sequence[int], settings: Settings
) -> Array:
    """Correlations with held-out contacts: (cells, 3, diagonals from 1).

    The three are those of the raw map, of the imputed map, and of the pseudobulk of all cells.
    The contacts are taken out of the cells and of the pseudobulk, and all is fitted anew.
    """
    rng = np.random.default_rng(seed)
    halves = [split_counts(pixels, HELD_OUT_SHARE, rng) for pixels in sample]
    rest = pseudobulk.narrowed(LAST_DIAGONAL + 1)
    for _, held_out in halves:
        rest.add(held_out, -1)
    impute, band = fit_imputer([kept for kept, _ in halves], rest, settings), rest.band

    pooled = rest.counts()

    def of_cell(pair: tuple[Array, Array]) -> list[Array]:
        kept, held_out = pair
        predictions, truth = (band.dense(kept), impute(kept, band), pooled), band.dense(held_out)
        return [diagonal_correlations(predicted, truth, band) for predicted in predictions]

    return np.array(list(thread_map(of_cell, halves, settings.workers)))
