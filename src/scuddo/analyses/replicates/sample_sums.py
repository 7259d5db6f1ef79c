"""Features' counts added up by sample within one group, and their form as observations to test."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix, hstack

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.analyses.counts import FeatureCounts, Features
from scuddo.analyses.replicates.regression import Counts
from scuddo.biology.intervals import Loci

# edgeR's prior count, which keeps the logarithm of a sample without contacts finite.
_PRIOR_COUNT = 0.125


def indicator(index: Array, rows: int) -> csr_matrix:
    """Return the matrix (rows, cells) that adds each cell to the row of its `index`."""
    return csr_matrix((np.ones(len(index)), (index, np.arange(len(index)))), (rows, len(index)))


def sum_by_sample(
    counted: FeatureCounts, in_group: Array, sample: Array, samples: int
) -> csr_matrix:
    """Return a block's sums over the cells of one group, in the form that `SampleSums` reads.

    Parameters
    ----------
    counted
        The counts of the block's cells.
    in_group
        (cells,): whether each cell is in the group. Or (folds, cells): whether it is in the group
        for the features of each fold.
    sample
        (cells,): each cell's sample, which is below `samples`.
    """
    features, in_fold = counted.features, np.atleast_2d(in_group)
    cells = np.flatnonzero(in_fold.any(axis=0))
    counts, exposure, in_fold = counted.counts[cells], counted.exposure[cells], in_fold[:, cells]
    if not in_fold.all():
        in_stratum = np.repeat(in_fold.T, features.strata // FOLDS, axis=1)
        cell = np.repeat(np.arange(len(cells)), np.diff(counts.indptr))
        counts.data = counts.data * in_stratum[cell, features.stratum[counts.indices]]
        exposure = exposure * in_stratum
    adder = indicator(sample[cells], samples)
    parts = counts, csr_matrix(exposure), csr_matrix(np.square(exposure, dtype=float))
    return hstack([adder @ part for part in parts], format="csr")


def no_sums(features: Features, samples: int) -> csr_matrix:
    """Return what `sum_by_sample` would for no cells."""
    return csr_matrix((samples, len(features) + 2 * features.strata))


def cell_products(counted: FeatureCounts, in_group: Array) -> csr_matrix:
    """Return the sums (2, features) of x^2 and of x n over the cells that are `in_group`."""
    counts, stratum = counted.counts[in_group], counted.features.stratum
    cell = np.repeat(np.flatnonzero(in_group), np.diff(counts.indptr))
    values = counts.data.astype(float)
    factors = values, counted.exposure[cell, stratum[counts.indices]]
    return csr_matrix([np.bincount(counts.indices, values * by, len(stratum)) for by in factors])


def band_features(bands: int) -> Features:
    """Return bands of distance as features, which lie on no chromosome and share one stratum."""
    zeros = np.zeros(bands, int)
    return Features("distances", Loci(zeros - 1, zeros, zeros, zeros, zeros), zeros, 1)


def band_counts(by_band: Array) -> FeatureCounts:
    """Return contacts (cells, bands), with each cell's total as its exposure."""
    features = band_features(by_band.shape[1])
    return FeatureCounts(features, csr_matrix(by_band), by_band.sum(axis=1, keepdims=True))


class SampleSums(NamedTuple):
    """The sums over each sample's cells of their counts x, their exposures n, and n^2.

    `counts` is (samples, features), and the other two are (samples, strata).
    """

    features: Features
    counts: csr_matrix
    exposure: Array
    squared_exposure: Array

    @classmethod
    def read(cls, features: Features, sums: csr_matrix) -> "SampleSums":
        """Return the parts of a total of `sum_by_sample`."""
        exposures = np.hsplit(sums[:, len(features) :].toarray(), 2)
        return cls(features, sums[:, : len(features)], *exposures)

    @property
    def totals(self) -> Array:
        """Each feature's counts in all samples together."""
        return np.bincount(self.counts.indices, self.counts.data, len(self.features))

    def overdispersion(self, products: Array, tested: Array) -> Array:
        """Return `cell_overdispersion` of the `tested` features, given their `cell_products`."""
        stratum = self.features.stratum[tested]
        w, ww = (part.sum(axis=0)[stratum] for part in (self.exposure, self.squared_exposure))
        uu, uw = products[:, tested]
        return cell_overdispersion(self.totals[tested], uu, uw, w, ww, w)

    def observations(self, tested: Array, overdispersion: Array, dosage: Array | float) -> Counts:
        """Return the counts of the `tested` features, with what is expected of each sample.

        `dosage` (samples, tested) is the factor by which copy number scales the exposure.
        """
        stratum = self.features.stratum[tested]
        counts, exposure = self.counts[:, tested].toarray(), self.exposure[:, stratum] * dosage
        # The reciprocal of the effective number of cells, which is lower if depths are uneven.
        unevenness = (self.squared_exposure / self.exposure.clip(1e-30) ** 2)[:, stratum]
        return count_observations(counts, exposure, overdispersion * unevenness)


def cell_overdispersion(u: Array, uu: Array, uw: Array, w: Array, ww: Array, sw: Array) -> Array:
    """Return the squared coefficient of variation of the cells' shares, beyond Poisson noise.

    The arguments are sums over cells, named as in `biology.moments.Moments`. The scatter is taken
    around the share of all the cells, whatever their sample or condition. Scatter within samples
    would give too many findings: a few cells with many contacts in a feature make its estimate
    unsteady, and here they raise the variance just when they would pass for a difference.
    """
    share = u / w
    scatter = (uu - 2 * share * uw + share**2 * ww) / (1 - ww / w**2).clip(1e-9)
    excess: Array = (scatter - share * sw).clip(0) / (share**2 * ww).clip(1e-30)
    return excess


def count_observations(counts: Array, exposure: Array, dispersion: Array) -> Counts:
    """Return `counts` (samples, features), with their expectations if all had one share."""
    counts = np.where(exposure > 0, counts, 0)
    relative = exposure / exposure.mean(axis=0).clip(1e-30)
    # The prior count follows the exposure, so it moves no sample against another.
    prior = _PRIOR_COUNT * relative
    return Counts(counts + prior, counts.mean(axis=0) * relative + prior, dispersion)
