"""Matrix balancing (iterative correction) of a pseudobulk map, as `cooler balance` does it.

The filters are cooler's defaults. Its iteration reads the file at every step, and swings for
hundreds of them on a sparse map. A damped step has the same fixed point and is there in about ten.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._genome.maps import Array
from scuddo.biology.pseudobulk import Pseudobulk

_IGNORED_DIAGONALS = 2
_FEWEST_PIXELS = 10
_MOST_DEVIATIONS = 5
# Of the variance of the bins' sums, once their mean is 1.
_TOLERANCE = 1e-5
_DAMPING = 0.7
_MOST_STEPS = 40


class BalancingWeights(NamedTuple):
    """`values` (bins,): NaN marks a bin that was filtered out. cooler stores the `facts`."""

    values: Array
    facts: dict[str, Any]


def balance(pooled: Pseudobulk) -> BalancingWeights:
    """The weights (bins,) under which every bin has the same sum."""
    matrix, bins = (pooled.starts, pooled.columns, pooled.counts), len(pooled.starts) - 1
    sums, pixels = np.zeros(bins), np.zeros(bins, np.int32)
    _coverage(*matrix, sums, pixels)
    live = np.flatnonzero((pixels >= _FEWEST_PIXELS) & _mad_filter(sums, pooled.layout.bins))
    weights, scale, variance = np.zeros(bins), 1.0, 0.0
    weights[live] = sums[live] ** -_DAMPING
    for step in range(_MOST_STEPS if len(live) else 0):
        sums[live] = 0
        _add_weighted(*matrix, weights, sums)
        marginals = sums[live] * weights[live]
        if not marginals.all():
            weights[live[marginals == 0]] = 0
            live, marginals = live[marginals > 0], marginals[marginals > 0]
        if not len(live):
            break
        scale = float(marginals.mean())
        if (variance := float(marginals.var()) / scale**2) < _TOLERANCE or step == _MOST_STEPS - 1:
            break
        weights[live] /= (marginals / scale) ** _DAMPING
    facts = {
        "ignore_diags": _IGNORED_DIAGONALS,
        "min_nnz": _FEWEST_PIXELS,
        "min_count": 0,
        "mad_max": _MOST_DEVIATIONS,
        "cis_only": False,
        "tol": _TOLERANCE,
        "var": variance,
        "converged": variance < _TOLERANCE,
        "scale": scale,
        "divisive_weights": False,
    }
    return BalancingWeights(np.where(weights > 0, weights / np.sqrt(scale), np.nan), facts)


def _mad_filter(sums: Array, bins: tuple[int, ...]) -> Array:
    """cooler's MAD-max filter: bins whose sum, against their chromosome's median, is not low."""
    if not sums.any():
        return sums > 0
    relative = sums.copy()
    for low, high in pairwise(np.cumsum((0, *bins))):
        if (chromosome := relative[low:high]).any():
            chromosome /= np.median(chromosome[chromosome > 0])
    logs = np.log(relative[relative > 0])
    centre = np.median(logs)
    covered: Array = relative >= np.exp(
        centre - _MOST_DEVIATIONS * np.median(np.abs(logs - centre))
    )
    return covered


@compiled
def _coverage(starts: Array, columns: Array, counts: Array, sums: Array, pixels: Array) -> None:
    for row in range(len(sums)):
        first, stop, total = starts[row], starts[row + 1], 0.0
        while first < stop and columns[first] < row + _IGNORED_DIAGONALS:
            first += 1
        for p in range(np.uint64(first), np.uint64(stop)):
            total += counts[p]
            sums[columns[p]] += counts[p]
            pixels[columns[p]] += 1
        sums[row] += total
        pixels[row] += stop - first


@compiled
def _add_weighted(
    starts: Array, columns: Array, counts: Array, weights: Array, sums: Array
) -> None:
    for row in range(len(sums)):
        row_weight = weights[row]
        if row_weight == 0:
            continue
        first, stop, total = starts[row], starts[row + 1], 0.0
        while first < stop and columns[first] < row + _IGNORED_DIAGONALS:
            first += 1
        for p in range(np.uint64(first), np.uint64(stop)):
            column, count = columns[p], counts[p]
            total += count * weights[column]
            sums[column] += count * row_weight
        sums[row] += total
