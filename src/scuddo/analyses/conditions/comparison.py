"""The comparison of conditions within one group, for each kind of feature."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from scuddo._genome.maps import Array
from scuddo.analyses.conditions.design import Design, GroupDesign
from scuddo.analyses.replicates.moderated import Effects, moderated_test
from scuddo.analyses.replicates.regression import Counts, Scores
from scuddo.analyses.replicates.sample_sums import SampleSums, count_observations
from scuddo.analyses.replicates.score_sums import ScoreSums
from scuddo.biology.moments import q_values

# A feature is tested if it has this many contacts for each sample, which is the count at which
# edgeR's filterByExpr keeps a gene. As there, samples beyond the tenth need not add as many.
_CONTACTS_PER_SAMPLE, _SAMPLES_COUNTED = 10, 10


class Comparison(NamedTuple):
    """The tests of one group.

    Attributes
    ----------
    feature
        The features that were tested.
    effects
        A row for each of `design.terms`. Effects on counts are log2 fold changes.
    data
        The observations (samples, features) that were tested.
    mean
        (features,): the mean count of a sample, or the mean score of a cell.
    """

    design: GroupDesign
    feature: Array
    effects: Effects
    data: Counts | Scores
    mean: Array


def _compare(
    data: Counts | Scores, design: GroupDesign, feature: Array, mean: Array, cells: float
) -> Comparison | None:
    """Return the tests of the features that enough samples have data for, if there are any."""
    testable = np.flatnonzero(design.model.residual_freedom(data.observed) >= 1)
    if not len(testable):
        return None
    data = data.take(testable) if len(testable) < len(feature) else data
    effects = moderated_test(data, design.model, list(design.terms.values()), cells)
    unit = design.unit * (np.log(2) if isinstance(data, Counts) else 1)
    effects = effects._replace(
        effect=effects.effect / unit, standard_error=effects.standard_error / unit
    )
    return Comparison(design, feature[testable], effects, data, mean[testable])


def has_enough_contacts(sums: SampleSums) -> Array:
    """Return whether each feature has the contacts that a test needs."""
    least = _CONTACTS_PER_SAMPLE * np.clip(len(sums.exposure), 1, _SAMPLES_COUNTED)
    exposure = sums.exposure.sum(axis=0)[sums.features.stratum]
    has_enough: Array = (exposure > 0) & (sums.totals >= least)
    return has_enough


def compare_counts(
    sums: SampleSums,
    products: Array,
    design: GroupDesign,
    cells: int,
    *,
    dosage: Callable[[Array], Array] | None = None,
    excluded: Array | None = None,
    peers: Array | None = None,
) -> Comparison | None:
    """Return the tests of the features that have enough contacts, or None if none has.

    Parameters
    ----------
    sums
        The group's sums, with a row for each of `design.samples`.
    products
        The group's `cell_products`.
    cells
        The number of cells in the group.
    dosage
        From some features to the factors (samples, features) by which copy number scales them.
    excluded
        (features,): whether each is left untested.
    peers
        (features,): a number that is the same for features that make up one exposure together.
        If it is given, each effect is measured against the median of its peers.
    """
    is_tested = has_enough_contacts(sums)
    tested = np.flatnonzero(is_tested if excluded is None else is_tested & ~excluded)
    if not (design.terms and len(tested)):
        return None
    overdispersion = sums.overdispersion(products, tested)
    data = sums.observations(tested, overdispersion, dosage(tested) if dosage else 1)
    if peers is not None:
        data = _without_median_effect(data, design, peers[tested])
    return _compare(data, design, tested, sums.totals[tested] / len(design.samples), cells)


def _without_median_effect(data: Counts, design: GroupDesign, peers: Array) -> Counts:
    """Return the counts with the median effect among each feature's peers as an offset.

    Shares add up to 1, so a gain in many features would show as a smaller gain in them and a loss
    in all the others. Like DESeq2's median of ratios, this takes most features to be unchanged.
    """
    terms = list(design.terms.values())
    # The first step of the fit is exact enough for the small effects that decide a median.
    effects = data.residuals(np.zeros(data.counts.shape)).fit(design.model).coefficients[terms]
    labels, index = np.unique(peers, return_inverse=True)
    medians = np.array([ndimage.median(row, index, range(len(labels))) for row in effects])
    columns = design.model.columns[:, terms]
    factors = np.exp(((columns - columns.mean(axis=0)) @ medians).clip(-1, 1))
    return replace(data, expected=data.expected * factors[:, index])


def compare_scores(sums: ScoreSums, design: GroupDesign, cells: int) -> Comparison | None:
    """Return the tests of the samples' mean scores. `sums` has a row for each of the samples."""
    data, mean = sums.observations()
    return _compare(data, design, np.arange(len(mean)), mean, cells)


def compare_abundance(cells: Array, design: Design) -> Comparison | None:
    """Return the tests of each group's share, given the numbers of `cells` (samples, groups)."""
    model = design.model()
    cells = cells[model.samples]
    share = cells.sum(axis=0) / max(cells.sum(), 1)
    tested = np.flatnonzero((share > 0) & (share < 1))
    if not (model.terms and len(tested)):
        return None
    # A binomial count has 1 - share of the variance of a Poisson count. So it has the same
    # coefficient of variation as a Poisson count that is larger by the reciprocal of that.
    counts = cells[:, tested] / (1 - share[tested])
    totals = np.outer(cells.sum(axis=1), np.ones(len(tested)))
    data = count_observations(counts, totals, np.zeros_like(totals))
    return _compare(data, model, tested, share[tested], cells.sum())


def family_q_values(p_values: Sequence[Array]) -> list[Array]:
    """Return q-values that hold within each family of tests, and over the choice of families.

    A family is one contrast in one group. Benjamini-Hochberg within each would give a false finding
    in some group of most large studies. Over all families together, it would let the many findings
    of one group carry false ones in the others. Benjamini and Bogomolov (2014) first select the
    families that have a finding, and then test within those at a level that is lower by the share
    selected. A q-value is the lowest level at which that procedure makes the finding.
    """
    within = [q_values(family) for family in p_values]
    # A family's least q-value is Simes' p-value for the whole family.
    selection = np.sort(q_values(np.array([family.min() for family in within])))
    inflation = len(within) / np.arange(1, len(within) + 1)
    # With k families selected, a finding needs a level of max(selection[k], q * inflation[k]). The
    # first rises with k and the second falls, so the lowest level is where they cross.
    adjusted = []
    for family in within:
        crossing = np.searchsorted(selection / inflation, family)
        before = np.r_[np.inf, inflation][crossing] * np.where(crossing > 0, family, 1)
        adjusted.append(np.minimum(before, np.r_[selection, np.inf][crossing]).clip(max=1))
    return adjusted
