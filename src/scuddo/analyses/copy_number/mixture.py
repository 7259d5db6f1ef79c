"""Whether the cells' values of one score fall into two groups, and where to cut them."""

from dataclasses import dataclass

import numpy as np

from scuddo._genome.maps import Array

# Each model leaves this share of the cells to a flat background, so that the odd aneuploid or
# broken cell does not make a group.
_OUTLIERS = 0.02
_STEPS = 40


def best_cuts(scores: Array, fewest: int) -> tuple[Array, Array]:
    """Return the best threshold for each column of `scores` (cells, scores), and its merit.

    This is minimum error thresholding (Kittler and Illingworth, 1986) with one variance for both
    sides. The merit is the gain in log likelihood per cell. Each side has at least `fewest` cells.
    """
    cells = len(scores)
    ordered = np.sort(scores.T, axis=1).astype(float)
    # The cells at either end are too few to be a side, and must not make a long tail look like one.
    ordered = ordered.clip(ordered[:, [fewest - 1]], ordered[:, [-fewest]])
    centered = ordered - ordered.mean(axis=1, keepdims=True)
    below = np.arange(fewest, cells - fewest + 1)
    share = below / cells
    between = centered.cumsum(axis=1)[:, below - 1] ** 2 / (below * (1 - share))
    explained = between / np.square(centered).sum(axis=1, keepdims=True).clip(1e-12)
    entropy = -share * np.log(share) - (1 - share) * np.log1p(-share)
    merit = -np.log((1 - explained).clip(1e-6)) / 2 - entropy
    columns, best = np.arange(len(ordered)), below[merit.argmax(axis=1)]
    return (ordered[columns, best - 1] + ordered[columns, best]) / 2, merit.max(axis=1)


@dataclass(frozen=True)
class Mixture:
    """Gaussian components, with `variances` beyond each cell's own noise of counting."""

    shares: Array
    means: Array
    variances: Array
    log_likelihood: float

    def valley(self, noise: float) -> float:
        """Return the lowest density between two peaks over that of the lower peak, or else 1."""
        places = np.linspace(self.means.min(), self.means.max(), 101)
        density = _densities(places, self.shares, self.means, self.variances[:, None] + noise).sum(
            0
        )
        peaks = np.minimum(
            np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1]
        )
        return float((density / peaks.clip(1e-300)).min())


def fit_mixture(values: Array, noise: Array, sides: Array) -> Mixture:
    """Return the mixture that expectation maximisation reaches from a first assignment.

    Parameters
    ----------
    values
        A score (cells,).
    noise
        Each value's variance from counting.
    sides
        Which cells each component starts with (components, cells).
    """
    background = _OUTLIERS / max(np.ptp(values), np.sqrt(noise.max()))
    shares = sides.mean(axis=1)
    means = np.array([np.median(values[side]) for side in sides])
    variances = np.array([np.var(values[side]) for side in sides])
    for _ in range(_STEPS):
        spread = variances[:, None] + noise
        densities = (1 - _OUTLIERS) * _densities(values, shares, means, spread)
        total = densities.sum(axis=0) + background
        membership = densities / total + 1e-12
        shares = membership.sum(axis=1) / membership.sum()
        means = np.average(np.broadcast_to(values, spread.shape), 1, membership / spread)
        excess = (values - means[:, None]) ** 2 - noise
        variances = np.average(excess, 1, membership / spread**2).clip(0)
    return Mixture(shares, means, variances, float(np.log(total).sum()))


def _densities(values: Array, shares: Array, means: Array, spread: Array) -> Array:
    """Return each component's weighted density at `values`: (components, values)."""
    exponent = -((values - means[:, None]) ** 2) / (2 * spread)
    densities: Array = shares[:, None] * np.exp(exponent) / np.sqrt(2 * np.pi * spread)
    return densities
