"""A and B compartments: an eigenvector of each chromosome's observed over expected contacts.

The first eigenvector often divides a chromosome's arms instead. Compartments alternate every few
megabases, so each of the first three vectors is weighed by its eigenvalue times the part of it that
is no slow change along the chromosome. Without a guide the heaviest is taken. With one, they are
turned towards it, which also parts arms from compartments where one vector mixes the two.
"""

import numpy as np
from scipy.linalg import eigh
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import eigsh

from scuddo._genome.maps import Array, Layout
from scuddo.biology.intervals import chromosome_indices
from scuddo.store.annotation import Genes, PhasingTrack

_CANDIDATES = 3
_FEWEST_BINS = 10
_IGNORED_DIAGONALS = 2
# A bin needs this many contacts, and this part of the median bin's.
_LEAST_CONTACTS, _LEAST_COVERAGE = 5, 0.2
# The scale of slow changes, as a part of the chromosome.
_SLOW = 0.1
_CLIPPED = 0.99
_DENSE_BINS = 400


def gene_density(genes: Genes, layout: Layout) -> list[Array]:
    """log(1 + genes that lie on each bin), by chromosome. Where they are known, coding genes."""
    coding = genes.biotype == "protein_coding"
    index = np.where(coding | ~coding.any(), chromosome_indices(genes, layout), -1)
    densities = []
    for c, bins in enumerate(layout.bins):
        starts, ends = np.sort(genes.start[index == c]), np.sort(genes.end[index == c])
        cuts = np.arange(bins + 1) * layout.resolution
        count = np.searchsorted(starts, cuts[1:]) - np.searchsorted(ends, cuts[:-1], "right")
        densities.append(np.log1p(count))
    return densities


def bin_means(track: PhasingTrack, layout: Layout) -> list[Array]:
    """The track's mean in each bin, by chromosome; NaN where it has no value."""
    index, means = chromosome_indices(track, layout), []
    for c, bins in enumerate(layout.bins):
        on_it, cuts = index == c, np.arange(bins + 1) * layout.resolution
        positions = np.r_[0, track.start[on_it], track.end[on_it], cuts[-1]]
        order, sums = np.argsort(positions, kind="stable"), []
        for value in (track.value[on_it], np.ones(on_it.sum())):
            height = np.r_[0, value, -value, 0][order].cumsum()[:-1]
            area = np.r_[0, (height * np.diff(positions[order])).cumsum()]
            sums.append(np.diff(np.interp(cuts, positions[order], area)))
        means.append(np.where(sums[1] > 0.5, sums[0] / sums[1].clip(0.5), np.nan))
    return means


def observed_over_expected(upper: Array) -> tuple[Array, Array]:
    """The bins (good,) with enough contacts, and their balanced O/E map less 1 (good, good)."""
    full = np.triu(upper, _IGNORED_DIAGONALS).astype(np.float64)
    full += full.T
    cover = full.sum(axis=1)
    typical = np.median(cover[cover > 0]) if cover.any() else 0
    good = np.flatnonzero(cover >= max(_LEAST_CONTACTS, _LEAST_COVERAGE * typical))
    if len(good) < _FEWEST_BINS:
        return good[:0], np.zeros((0, 0))
    full, weight = full[np.ix_(good, good)], np.ones(len(good))
    for _ in range(20):
        sums = weight * (full @ weight)
        weight /= np.where(sums > 0, sums, 1) ** (2 / 3)
    full *= np.outer(weight, weight)
    steps = np.abs(np.subtract.outer(good, good))
    band = (8 * np.log2(np.arange(len(upper)) + 1)).astype(int)[steps]
    mean = (np.bincount(band.ravel(), full.ravel()) / np.bincount(band.ravel()).clip(1))[band]
    ratio = np.divide(full, mean, out=np.ones_like(full), where=mean > 0) - 1
    # A few far pixels of a sparse map would otherwise each claim an eigenvector.
    return good, np.minimum(ratio, max(np.quantile(ratio, _CLIPPED), 1))


def _leading_eigenpairs(ratio: Array) -> tuple[Array, Array]:
    """The largest eigenvalues, and their vectors as columns."""
    n = len(ratio)
    if n <= _DENSE_BINS:
        values, vectors = eigh(ratio, subset_by_index=(n - _CANDIDATES, n - 1), check_finite=False)
    else:
        values, vectors = eigsh(ratio, _CANDIDATES, which="LA", v0=np.sin(np.arange(n)), tol=1e-6)
    return values.clip(0), vectors


def _high_frequency_share(vectors: Array, good: Array, bins: int) -> Array:
    """The part of each unit vector's square that is left once its slow changes are taken out."""
    spread = np.zeros((bins, 1 + vectors.shape[1]))
    spread[good] = np.column_stack([np.ones(len(good)), vectors])
    smooth = gaussian_filter1d(spread, _SLOW * bins, axis=0, mode="constant")[good]
    left: Array = np.square(vectors - smooth[:, 1:] / smooth[:, :1]).sum(axis=0)
    return left


def compartment_track(upper: Array, guide: Array | None) -> tuple[Array, bool]:
    """One chromosome's compartment track (bins,), and whether the guide set its sign.

    The product of two bins' values is about their observed over expected contacts, less 1. A bin
    with too few contacts is NaN.

    Parameters
    ----------
    upper
        (bins, bins): the upper triangle of the chromosome's raw map.
    guide
        (bins,): a track that is high in A compartments, such as gene density.
    """
    good, ratio = observed_over_expected(upper)
    track = np.full(len(upper), np.nan)
    if not len(good):
        return track, False
    values, vectors = _leading_eigenpairs(ratio)
    weight = values * _high_frequency_share(vectors, good, len(upper))
    guide_values = track[good] if guide is None else guide[good]
    known = guide_values[~np.isnan(guide_values)]
    is_guided = len(known) >= _FEWEST_BINS // 2 and bool(np.ptp(known) > 1e-9 * np.abs(known).max())
    if is_guided:
        weight *= np.nan_to_num(guide_values - known.mean()) @ vectors
    else:
        best = weight.argmax()
        weight = np.eye(_CANDIDATES)[best] * np.sign(np.sum(vectors[:, best] ** 3))
    if not weight.any():
        return track, False
    weight /= np.linalg.norm(weight)
    track[good] = vectors @ weight * np.sqrt(values @ weight**2)
    return track, is_guided
