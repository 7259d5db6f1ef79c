"""Tell one nucleus from many, by how unevenly a barcode's contacts fall.

A single cell has one fold, so its contacts crowd into some tiles of the pooled map and miss others.
Ambient contacts and clumps come from many nuclei, and follow the pooled map but for counting noise.
Protocols differ in how much a cell's contacts crowd, so a barcode is judged against its own study.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from scuddo._genome.maps import Array
from scuddo.store.sketches import StoredSketches

# A barcode is marked if it is likelier to be ambient than a cell.
MARKED = 0.5
# The median barcode must reach this dispersion, or else the study shows no folds. Differences
# between types alone stay well below it, and the median of real cells is 0.4 or more.
_LEAST_DISPERSION = 0.15
# A mixture of this many nuclei still counts as ambient.
_MANY_NUCLEI = 20
# The share of ambient barcodes is estimated within these bounds. They cannot be the majority,
# which sets the standard, and a single clump must be found too.
_SHARE_BOUNDS = 0.01, 0.5
# The least standard deviation of the cells' log dispersion.
_LEAST_SPREAD = 0.25
# A tile is left out if its pooled contacts exceed this many times the mean at its distance, and
# this many more. An amplicon has many copies, and so no single fold, in every cell.
_HOT_FACTOR, _HOT_MARGIN = 4, 10
_FITTED_CELLS, _ITERATIONS = 5000, 30
_GRID = np.linspace(-4, 4, 41)


class Dispersion(NamedTuple):
    """How far each cell departs from the pooled map of the others.

    Attributes
    ----------
    value
        (cells,): the variance of the cell's rates over the pooled ones, net of counting noise. It
        does not depend on depth, and is 0 for a draw from the pool.
    pairs
        (cells,): how many pairs of its contacts would share a tile in such a draw.
    """

    value: Array
    pairs: Array

    @property
    def shows_folds(self) -> bool:
        """Whether the typical barcode is a single nucleus, and deep enough to show it."""
        error = 1 / np.sqrt(max(np.median(self.pairs) * len(self.pairs), 1e-9))
        return bool(np.median(self.value) - 3 * error > _LEAST_DISPERSION)


def measure_dispersion(sketches: StoredSketches) -> Dispersion:
    """The dispersion of each cell, or none of any if the maps do not hold counts."""
    pooled, stratum = sketches.pooled, sketches.stratum
    excess, expected = np.zeros((2, len(sketches)))
    if (pooled % 1).any():
        return Dispersion(excess, expected)
    totals = np.bincount(stratum, pooled)
    means = totals / np.bincount(stratum, pooled > 0).clip(1)
    is_used = pooled <= _HOT_FACTOR * means[stratum] + _HOT_MARGIN
    # For each number of tiles, the ordered pairs of pooled contacts within them, by stratum.
    pooled_pairs = np.zeros((len(pooled) + 1, len(totals)))
    pooled_pairs[np.arange(1, len(pooled) + 1), stratum] = pooled * (pooled - 1) * is_used
    np.cumsum(pooled_pairs, axis=0, out=pooled_pairs)

    for positions, samples in sketches.samples():
        own = samples.by_stratum[:, : len(totals)]
        rest, tiles = totals - own, samples.counts.indices
        counts = np.where(is_used[tiles], samples.counts.data, 0).astype(float)
        cell = np.repeat(np.arange(len(own)), np.diff(samples.counts.indptr))
        # The ordered pairs of contacts in one tile: within the cell, and across to the others.
        within, across = (
            np.bincount(cell * len(totals) + stratum[tiles], counts * partners, own.size).reshape(
                own.shape
            )
            for partners in (counts - 1, pooled[tiles] - counts)
        )
        among_rest = pooled_pairs[samples.covered] - 2 * across - within
        # The three are unbiased for the terms of the squared distance between cell and pool.
        by_chance = among_rest * own * (own - 1) / (rest * (rest - 1)).clip(1)
        distance = within - 2 * across * (own - 1) / rest.clip(1) + by_chance
        excess[positions] = (distance * (rest > 1)).sum(axis=1)
        expected[positions] = by_chance.sum(axis=1)
    return Dispersion(np.where(expected > 0, excess / expected.clip(1e-9), 0), expected / 2)


class _Mixture(NamedTuple):
    """A `share` of barcodes is ambient. The others' log dispersion is normal."""

    share: float
    centre: float
    spread: float

    def log_likelihoods(self, dispersion: Dispersion) -> tuple[Array, Array]:
        """Each barcode's joint log density as ambient (cells,), and as a cell (cells, `_GRID`)."""
        # The square root gives a count of pairs the same variance whatever its mean.
        root = np.sqrt(1 + dispersion.value.clip(0))
        noise = 0.5 / np.sqrt(dispersion.pairs.clip(1e-9))
        of_mixture = np.hypot(noise, np.exp(self.centre) / _MANY_NUCLEI / 2)
        as_ambient = np.log(self.share) + _log_normal(root, 1, of_mixture)
        levels = np.sqrt(1 + np.exp(self.centre + self.spread * _GRID))
        weights = np.log((1 - self.share) * softmax(-(_GRID**2) / 2))
        # Each level stands for the step of the grid around it.
        width = np.hypot(noise[:, None], np.gradient(levels) / 2)
        return as_ambient, weights + _log_normal(root[:, None], levels, width)


def _log_normal(values: Array, mean: Array | float, deviation: Array) -> Array:
    """The log density of a normal distribution, but for a constant."""
    density: Array = -(((values - mean) / deviation) ** 2) / 2 - np.log(deviation)
    return density


def ambient_scores(dispersion: Dispersion) -> Array:
    """The probability (cells,) that each barcode holds many nuclei. The cells are in random order.

    All are 0 if the study shows no folds, as for bulk samples or very shallow cells.
    """
    if not dispersion.shows_folds:
        return np.zeros(len(dispersion.value))
    mixture = _fit(Dispersion(*(values[:_FITTED_CELLS] for values in dispersion)))
    scores = []
    for start in range(0, len(dispersion.value), _FITTED_CELLS):
        block = Dispersion(*(values[start : start + _FITTED_CELLS] for values in dispersion))
        as_ambient, as_cell = mixture.log_likelihoods(block)
        scores.append(np.exp(as_ambient - np.logaddexp(as_ambient, logsumexp(as_cell, axis=1))))
    return np.concatenate(scores)


def _fit(dispersion: Dispersion) -> _Mixture:
    """Fit the mixture by expectation-maximisation, from the upper half of the barcodes."""
    middle, upper = np.log(np.quantile(dispersion.value, [0.5, 0.84]).clip(_LEAST_DISPERSION))
    mixture = _Mixture(0.1, middle, max(upper - middle, _LEAST_SPREAD))
    for _ in range(_ITERATIONS):
        posterior = softmax(np.column_stack(mixture.log_likelihoods(dispersion)), axis=1)
        by_level, levels = posterior[:, 1:].sum(axis=0), mixture.centre + mixture.spread * _GRID
        centre = np.average(levels, weights=by_level)
        spread = np.sqrt(np.average((levels - centre) ** 2, weights=by_level))
        share = posterior[:, 0].mean().clip(*_SHARE_BOUNDS)
        mixture = _Mixture(share, centre, max(spread, _LEAST_SPREAD))
    return mixture
