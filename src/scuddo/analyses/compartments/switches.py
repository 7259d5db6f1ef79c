"""Regions that are in the A compartment in one group and in B in the others, or the reverse."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.biology.levels import Label, Level
from scuddo.biology.moments import (
    FALSE_DISCOVERY_RATE,
    FEWEST_CELLS,
    MeanEstimate,
    q_values,
    welch,
)

# Both values must be this far from zero, in standard deviations of their tracks.
_LEAST_MAGNITUDE = 0.25
_CELLS_AT_ONCE = 1024


class SwitchRow(NamedTuple):
    """A row of `compartment_switches.tsv`."""

    chrom: str
    start: int
    end: int
    cluster: Label
    compartment: str
    value: float
    value_rest: float
    q_value: float
    genes: str


class SwitchedBins(NamedTuple):
    """The bins from `first` to `last` of a group's track."""

    group: int
    first: int
    last: int
    value: float
    value_rest: float
    q_value: float


def score_moments(scores: Array, rows: Array, fold: Array, level: Level) -> Array:
    """The number of cells with a score, their sum and their sum of squares: (3, groups, bins).

    Cell n has its scores in `scores[rows[n]]`. In each bin it counts for the group that it was
    assigned to without that bin's `fold`.
    """
    moments = np.zeros((3, len(level), len(fold)))
    for start in range(0, len(rows), _CELLS_AT_ONCE):
        cells = slice(start, start + _CELLS_AT_ONCE)
        block = scores[rows[cells]]
        for number in range(FOLDS):
            in_fold = block[:, fold == number].astype(np.float64)
            is_member = level.held_out[number, cells] == np.arange(len(level))[:, None]
            known, values = ~np.isnan(in_fold), np.nan_to_num(in_fold)
            for power, term in enumerate((known, values, values * values)):
                moments[power][:, fold == number] += is_member.astype(np.float64) @ term
    return moments


def _test_bins(target: Array, rest: Array) -> tuple[Array, Array]:
    """The difference of two groups' mean scores in each bin, and its p-value, or NaN."""
    tested = np.flatnonzero(np.minimum(target[0], rest[0]) >= FEWEST_CELLS)
    cells, total, squares = np.stack([target[:, tested], rest[:, tested]], axis=1)
    scatter = (squares - total * total / cells).clip(0)
    # A small group can look steady by chance, so its variance is at least the pooled one.
    pooled_variance = scatter.sum(axis=0) / (cells.sum(axis=0) - 2) + 1e-12
    variance = np.maximum(scatter / (cells - 1), pooled_variance) / cells
    mean = total / cells
    difference, p_value = np.zeros(target.shape[1]), np.full(target.shape[1], np.nan)
    difference[tested] = mean[0] - mean[1]
    _, p_value[tested] = welch(*(MeanEstimate(mean[n], variance[n], cells[n] - 1) for n in (0, 1)))
    return difference, p_value


def region_q_values(p_values: Array, regions: Sequence[Array]) -> Array:
    """A q-value for each region, whose false discovery rate counts regions and not bins.

    `p_values` has a value for every bin of the genome, or NaN, and a region lists some of the bins.
    Its p-value is Simes's combination of theirs, as in csaw (Lun and Smyth, 2014). The regions were
    picked from the data, so each is allowed only its share of the genome's tested bins as its
    weight in the Benjamini-Hochberg procedure.
    """
    tested = np.count_nonzero(~np.isnan(p_values))
    weighted = np.zeros(len(regions))
    for number, bins in enumerate(regions):
        simes = q_values(p_values[bins]).min()
        weighted[number] = min(1, simes * tested / len(bins) / len(regions))
    return q_values(weighted)


def compartment_switches(
    level: Level,
    tracks: Array,
    chromosome: Array,
    moments: Array,
    score_bin: Array,
    across_samples: Callable[[int, Array, Array], Array] | None = None,
) -> Iterator[SwitchedBins]:
    """Where a group's track has the opposite sign to the others' mean, and its cells confirm that.

    Parameters
    ----------
    tracks
        (groups, bins): the groups' compartments.
    chromosome, score_bin
        (bins,): each bin's chromosome, and the bin of the cells' scores that holds it.
    moments
        What `score_moments` returned.
    across_samples
        If samples are known, the `score_test` that a bin must pass too.
    """
    known, values = ~np.isnan(tracks), np.nan_to_num(tracks).astype(np.float64)
    sizes = np.bincount(level.member + 1, minlength=len(level) + 1)[1:]
    for group in range(len(level)):
        reference = level.reference_groups(group)
        target = values[group]
        rest = sizes[reference] @ values[reference] / (sizes[reference] @ known[reference]).clip(1)
        difference, p_value = _test_bins(moments[:, group], moments[:, reference].sum(axis=1))
        is_switched = (target * rest < 0) & (target * difference[score_bin] > 0)
        for track in (target, rest):
            spread = np.sqrt(track @ track / max(np.count_nonzero(track), 1))
            is_switched &= np.abs(track) >= _LEAST_MAGNITUDE * spread
        bins = np.flatnonzero(is_switched)
        breaks = (np.diff(bins) > 1) | (np.diff(chromosome[bins]) != 0) | np.diff(target[bins] > 0)
        runs = np.split(bins, np.flatnonzero(breaks) + 1) if len(bins) else []
        if across_samples and len(scored := np.unique(score_bin[bins])):
            p_value[scored] = np.maximum(p_value[scored], across_samples(group, scored, difference))
        q_value = region_q_values(p_value, [np.unique(score_bin[run]) for run in runs])
        for run, q in zip(runs, q_value.tolist(), strict=True):
            if q <= FALSE_DISCOVERY_RATE:
                means = float(target[run].mean()), float(rest[run].mean())
                yield SwitchedBins(group, int(run[0]), int(run[-1]), *means, q)
