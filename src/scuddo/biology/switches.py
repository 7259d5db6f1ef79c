"""Regions that are in the A compartment in one group, and in B in the others, or the reverse."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.biology.levels import Level
from scuddo.biology.markers import FALSE_DISCOVERY_RATE, FEWEST_CELLS, benjamini_hochberg

# Both values must be this far from zero, in standard deviations of their tracks.
_CLEAR = 0.25


class SwitchedBins(NamedTuple):
    """The bins from `first` to `last` of a track."""

    group: int
    first: int
    last: int
    value: float
    value_rest: float
    q_value: float


def add_scores(sums: Array, scores: Array, fold: Array, held_out: Array) -> None:
    """Add scores (cells, bins) to `sums` (3, groups, bins): cells, their sum and their squares."""
    for f in range(FOLDS):
        in_fold = scores[:, fold == f].astype(np.float64)
        within = (held_out[f] == np.arange(sums.shape[1])[:, None]).astype(np.float64)
        known, values = ~np.isnan(in_fold), np.nan_to_num(in_fold)
        for n, term in enumerate((known, values, values * values)):
            sums[n][:, fold == f] += within @ term


def _welch(target: Array, rest: Array) -> tuple[Array, Array]:
    """The difference of two means in each bin, and its q-value, which is 1 if it is untested."""
    tested = np.flatnonzero(np.minimum(target[0], rest[0]) >= FEWEST_CELLS)
    (n, a, aa), (m, b, bb) = target[:, tested], rest[:, tested]
    scatter = (aa - a * a / n).clip(0), (bb - b * b / m).clip(0)
    common = (scatter[0] + scatter[1]) / (n + m - 2) + 1e-12
    # A small group can look steady by chance.
    here, there = (
        np.maximum(scatter[0] / (n - 1), common) / n,
        np.maximum(scatter[1] / (m - 1), common) / m,
    )
    freedom = (here + there) ** 2 / (here**2 / (n - 1) + there**2 / (m - 1))
    difference, q = np.zeros(target.shape[1]), np.ones(target.shape[1])
    difference[tested] = a / n - b / m
    q[tested] = benjamini_hochberg(
        2 * stdtr(freedom, -np.abs(difference[tested]) / np.sqrt(here + there))
    )
    return difference, q


def compartment_switches(
    level: Level, tracks: Array, chromosome: Array, sums: Array, score_bin: Array
) -> Iterator[SwitchedBins]:
    """Where a group's track has the opposite sign to the others' mean, and its cells bear that out.

    `tracks` is (groups, bins). `score_bin` gives, for each of those bins, its bin in `sums`.
    """
    if len(level) < 2:
        return
    known, values = ~np.isnan(tracks), np.nan_to_num(tracks).astype(np.float64)
    sizes = np.bincount(level.member + 1, minlength=len(level) + 1)[1:]
    for group in range(len(level)):
        reference = level.reference_groups(group)
        target, rest = (
            values[group],
            sizes[reference] @ values[reference] / (sizes[reference] @ known[reference]).clip(1),
        )
        difference, q = (
            each[score_bin] for each in _welch(sums[:, group], sums[:, reference].sum(axis=1))
        )
        holds = (target * rest < 0) & (target * difference > 0) & (q <= FALSE_DISCOVERY_RATE)
        for each in (target, rest):
            holds &= np.abs(each) >= _CLEAR * np.sqrt(each @ each / max(np.count_nonzero(each), 1))
        bins = np.flatnonzero(holds)
        apart = (np.diff(bins) > 1) | (np.diff(chromosome[bins]) != 0) | np.diff(target[bins] > 0)
        for run in np.split(bins, np.flatnonzero(apart) + 1) if len(bins) else ():
            means = float(target[run].mean()), float(rest[run].mean())
            yield SwitchedBins(group, int(run[0]), int(run[-1]), *means, float(q[run].min()))
