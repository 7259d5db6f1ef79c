"""The folds of the genome, which let one part of it test what the other parts suggest."""

from collections.abc import Sequence

import numpy as np

from scuddo._genome.maps import Array, Layout

FOLDS = 4
_MB = 1_000_000
# The default folds are kept if each has at least this share of the contacts: half of an even share.
_MIN_SHARE = 0.5 / FOLDS


def fold_of(
    sizes: Sequence[int], chromosome: int, position: Array, cuts: Sequence[int] | None = None
) -> Array:
    """The fold of each position on one chromosome. A contact is in the fold of its first end.

    By default, whole chromosomes are dealt out to the folds, because they fold independently within
    a cell. If there are too few for that, each is cut into equal stretches.

    Parameters
    ----------
    sizes
        The lengths of all chromosomes, in base pairs.
    chromosome
        The chromosome's index in `sizes`.
    position
        Positions on it, in base pairs.
    cuts
        The result of `choose_cuts`, which replaces the default folds.
    """
    if cuts:
        return np.asarray(np.searchsorted(cuts, sum(sizes[:chromosome]) + position, "right"))
    if max(sizes) > 20 * _MB:
        # Maps in memory give only their number of bins, and must get the folds that files get.
        sizes = [-(-size // _MB) * _MB for size in sizes]
    if len(sizes) < 2 * FOLDS:
        stretch = np.minimum(position * FOLDS // sizes[chromosome], FOLDS - 1)
        folds: Array = (stretch + chromosome) % FOLDS
        return folds
    loads, fold_of_chromosome = np.zeros(FOLDS), {}
    for number in np.argsort(np.negative(sizes), kind="stable"):
        fold_of_chromosome[number] = int(loads.argmin())
        loads[fold_of_chromosome[number]] += sizes[number]
    return np.full(len(position), fold_of_chromosome[chromosome])


def choose_cuts(layout: Layout, coverage: Array) -> list[int] | None:
    """Where to cut the folds, or None if the default folds all have enough contacts.

    A study of one region, as from capture or imaging, would leave some default folds empty. The
    chromosomes are then laid end to end and cut into stretches with equal numbers of contacts.

    Parameters
    ----------
    layout
        The chromosomes and their bins.
    coverage
        (bins,): for each bin of the genome, the number of contacts whose first end is in it.

    Returns
    -------
    The first position of every fold but the first, in base pairs along the joined chromosomes.
    """
    starts = [np.arange(bins) * layout.resolution for bins in layout.bins]
    default = np.concatenate([fold_of(layout.sizes, c, start) for c, start in enumerate(starts)])
    if np.bincount(default, coverage, FOLDS).min() >= _MIN_SHARE * coverage.sum():
        return None
    # Contacts are taken to be spread evenly within a bin, so a cut may fall inside one.
    positions = np.concatenate([sum(layout.sizes[:c]) + start for c, start in enumerate(starts)])
    edges, cumulative = np.append(positions, sum(layout.sizes)), np.append(0, np.cumsum(coverage))
    quantiles = np.interp(np.arange(1, FOLDS) / FOLDS * cumulative[-1], cumulative, edges)
    return [round(position) for position in quantiles.tolist()]
