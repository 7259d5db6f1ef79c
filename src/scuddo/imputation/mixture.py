"""Imputation as a mixture of predictors, with weights fitted by leave-one-contact-out regression.

How much smoothing helps depends on a cell's depth and on the distance, so the weights are fitted
for each octave of both, and interpolated between.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Array
from scuddo.imputation.band import PixelBand
from scuddo.imputation.predictors import NAMES, Background, depth_of, normal_equations, weighted_sum

# Octaves are joined until a regression has this many contacts, some 70 for each weight, and a
# range of depth has enough for ten regressions.
_FEWEST_CONTACTS = 500
_FEWEST_AT_A_DEPTH = 10 * _FEWEST_CONTACTS


@dataclass(frozen=True)
class Mixture:
    """`weights` (depths, predictors, distances) hold at these `log_depths`, which rise."""

    background: Background
    log_depths: Array
    weights: Array

    def impute(self, pixels: Array, band: PixelBand) -> Array:
        """One cell's expected contacts: float32 (pixels of `band`,)."""
        depth = np.log2(1 + depth_of(pixels))
        shares = [np.interp(depth, self.log_depths, unit) for unit in np.eye(len(self.weights))]
        weights = np.einsum("s,skd->kd", shares, self.weights)
        return weighted_sum(pixels, self.background, weights, band)


def fit_mixture(cells: Sequence[Array], background: Background, threads: int = 1) -> Mixture:
    """The non-negative weights that best predict each contact of these maps from the others."""
    depths = np.array([depth_of(pixels) for pixels in cells])
    log_depths, width = np.log2(1 + depths), int(background.starts[1])
    stratum = _joined_octaves(log_depths, depths, _FEWEST_AT_A_DEPTH)
    sums = np.zeros((stratum.max() + 1, len(NAMES), len(NAMES) + 1, width))
    contacts = np.zeros((len(sums), width))
    equations = thread_map(lambda pixels: normal_equations(pixels, background), cells, threads)
    for pixels, own, depth, at in zip(cells, equations, depths, stratum, strict=True):
        # Counting noise grows with depth.
        sums[at] += own / (1 + depth)
        contacts[at] += np.bincount(pixels["col"] - pixels["row"], pixels["count"], width)[:width]
    weights = np.array([_by_distance(*pair) for pair in zip(sums, contacts, strict=True)])
    return Mixture(background, _means(stratum, log_depths, depths), weights)


def _by_distance(sums: Array, contacts: Array) -> Array:
    """The weights (k, distances) of one range of depth, from its `normal_equations`.

    The main diagonal stays as it is: much of it is no contact between two places, and it says
    little of the diagonals beside it.
    """
    weights = np.zeros((len(NAMES), len(contacts)))
    weights[NAMES.index("raw"), 0] = 1
    if len(contacts) > 1:
        logs, sums, contacts = np.log2(np.arange(1, len(contacts))), sums[..., 1:], contacts[1:]
        band = _joined_octaves(logs, contacts, _FEWEST_CONTACTS)
        fitted = [_solve(sums[..., band == n].sum(axis=2)) for n in range(band.max() + 1)]
        centres = _means(band, logs, contacts)
        weights[:, 1:] = [np.interp(logs, centres, column) for column in np.transpose(fitted)]
    return weights


def _solve(sums: Array) -> Array:
    """Non-negative least squares from normal equations (k, k + 1)."""
    scale = np.sqrt(np.diagonal(sums))
    scale = np.divide(1, scale, out=np.zeros(len(scale)), where=scale > 0)
    # The ridge is only as large as float32's rounding needs.
    root = np.linalg.cholesky(sums[:, :-1] * np.outer(scale, scale) + 1e-5 * np.eye(len(scale)))
    weights: Array = scale * nnls(root.T, np.linalg.solve(root, scale * sums[:, -1]))[0]
    return weights


def _joined_octaves(logs: Array, contacts: Array, fewest: int) -> Array:
    """Each item's range, from 0: octaves of its value, joined until they have `fewest` contacts."""
    _, octave = np.unique(logs.astype(int), return_inverse=True)
    ranges, number, held = [], 0, 0.0
    for count in np.bincount(octave, contacts):
        ranges.append(number)
        if (held := held + count) >= fewest:
            number, held = number + 1, 0.0
    joined: Array = np.minimum(ranges, max(number - 1, 0))[octave]
    return joined


def _means(group: Array, values: Array, weights: Array) -> Array:
    means: Array = np.bincount(group, values * weights) / np.bincount(group, weights).clip(1e-9)
    return means
