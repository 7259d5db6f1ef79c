"""Gives cells a group of the reference from their scores, or none, with a probability.

A cell's scores are taken as normal around its group's mean. Their covariance has two parts: the
differences between cells, and counting noise, which falls with the cell's contacts. This is linear
discriminant analysis in which a shallow cell is allowed to lie further out than a deep one.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax
from scipy.stats import chi2, norm

from scuddo._genome.maps import Array
from scuddo.analyses.reference.training import Trained

# Cells of one type differ about as much as counting noise does at this many contacts, as measured
# in the cortex. It is the prior for their covariance, and all there is without single cells.
_CONTACTS_OF_EQUAL_NOISE = 5000
# Another donor or batch shifts the scores about as much as the cells of one batch differ, which
# doubles their variance. That was measured between two donors of cortex.
_BATCH_FACTOR = 2
# Mislabelled cells are weighted down as by Student's t with these degrees of freedom.
_FREEDOM, _ITERATIONS = 8, 10
# The levels of the two tests by which a cell fits no group: whether it scores too low for its best
# group, and whether its scores together lie too far from that group's.
_LEVEL_OF_OWN_SCORE, _LEVEL_OF_DISTANCE = 0.05, 0.01


class Assignments(NamedTuple):
    """Each cell's `group`, or -1, and the probability of that among the groups, or NaN."""

    group: Array
    confidence: Array


def assign(trained: Trained, chromosomes: Array, sums: Array) -> Assignments:
    """The groups of new cells.

    Parameters
    ----------
    chromosomes
        The indices of the reference's chromosomes that the new cells cover.
    sums
        (cells, scores + 1): the sums of the weights of each cell's contacts, and their number.
    """
    group, confidence = np.full(len(sums), -1), np.full(len(sums), np.nan)
    rows, products = np.flatnonzero(sums[:, -1] > 0), trained.products[chromosomes].sum(axis=0)
    if not (len(rows) and products[-1, -1]):
        return Assignments(group, confidence)
    moments = products / products[-1, -1]
    noise = moments[:-1, :-1] - np.outer(moments[-1, :-1], moments[-1, :-1])
    new, known = _Cells.of(sums[rows]), trained.sums[:, chromosomes].sum(axis=1)
    if (has_contacts := known[:, -1] > 0).any():
        examples, groups = _Cells.of(known[has_contacts]), trained.groups[has_contacts]
        log_likelihood, fits = _by_cells(new, examples, groups, noise, len(trained.labels))
    else:
        log_likelihood, fits = _by_maps(new, noise, len(trained.labels))
    group[rows[fits]] = log_likelihood[fits].argmax(axis=1)
    confidence[rows] = np.where(fits, softmax(log_likelihood, axis=1).max(axis=1), np.nan)
    return Assignments(group, confidence)


class _Cells(NamedTuple):
    """`scores` (cells, scores) are the mean weights of the cells' `contacts` (cells, 1)."""

    scores: Array
    contacts: Array

    @classmethod
    def of(cls, sums: Array) -> "_Cells":
        contacts = sums[:, -1:].astype(np.float64)
        return cls(sums[:, :-1] / contacts, contacts)


def _by_cells(
    new: _Cells, examples: _Cells, groups: Array, noise: Array, group_count: int
) -> tuple[Array, Array]:
    """The log-likelihoods (cells, groups) by the reference's own cells, and who fits the best one.

    `noise` (scores, scores) is the covariance of one contact's weights.
    """
    # In whitened coordinates, the counting noise of n contacts is 1 / n on every axis.
    variances, axes = np.linalg.eigh(noise)
    varies = variances > 1e-6 * max(variances.max(), 1e-9)
    axes, deviations = axes[:, varies], np.sqrt(variances[varies])
    present, member = np.unique(groups, return_inverse=True)
    whitened = _Cells(examples.scores @ axes / deviations, examples.contacts)
    means, spread, rotation = _fit_groups(whitened, member)
    points, means = new.scores @ axes / deviations @ rotation, means @ rotation
    variance = _BATCH_FACTOR * spread + 1 / new.contacts
    distances = np.column_stack([((points - mean) ** 2 / variance).sum(axis=1) for mean in means])
    best = distances.argmin(axis=1)

    # How the best group's own score is made up of the coordinates: (cells, axes).
    own_score = (axes * deviations @ rotation)[present[best]]
    shortfall = ((means[best] - points) * own_score).sum(axis=1)
    is_low = shortfall > norm.isf(_LEVEL_OF_OWN_SCORE) * np.sqrt((own_score**2 * variance).sum(1))
    is_far = distances.min(axis=1) > chi2.isf(_LEVEL_OF_DISTANCE, len(spread))
    log_likelihood = np.full((len(points), group_count), -np.inf)
    log_likelihood[:, present] = -distances / 2
    # A single group has no log ratio with the others, and so no score of its own.
    return log_likelihood, ~(is_far | (is_low & (group_count > 1)))


def _by_maps(new: _Cells, noise: Array, group_count: int) -> tuple[Array, Array]:
    """As `_by_cells`, for a reference that has only pseudobulk maps.

    How its cells would score is unknown, so a cell fits unless the best group's map explains its
    contacts significantly worse than the map of all groups does.
    """
    scores = new.scores[:, :group_count]
    effective_contacts = 1 / (_BATCH_FACTOR / _CONTACTS_OF_EQUAL_NOISE + 1 / new.contacts)
    variance = np.diag(noise).clip(0)[scores.argmax(axis=1)] / effective_contacts[:, 0]
    is_low = -scores.max(axis=1) > norm.isf(_LEVEL_OF_OWN_SCORE) * np.sqrt(variance)
    return scores * effective_contacts, ~(is_low & (group_count > 1))


def _fit_groups(cells: _Cells, member: Array) -> tuple[Array, Array, Array]:
    """The groups' means, and the eigenvalues and eigenvectors of the covariance between cells.

    The cells' scores must be whitened. All groups share the covariance, which is shrunk towards
    the prior by as many cells as there are axes.
    """
    points, counting_noise = cells.scores, 1 / cells.contacts[:, 0]
    dimensions, prior = points.shape[1], 1 / _CONTACTS_OF_EQUAL_NOISE
    is_member = member == np.arange(member.max() + 1)[:, None]
    freedom = len(points) - len(is_member)
    precision, typicality = 1 / (prior + counting_noise), np.ones(len(points))
    for _ in range(_ITERATIONS):
        weight = precision * typicality
        means = is_member @ (points * weight[:, None]) / (is_member @ weight)[:, None]
        residuals = points - means[member]
        scatter = (residuals.T * weight) @ residuals / precision.mean() / max(freedom, 1)
        variances, rotation = np.linalg.eigh(scatter)
        observed = (variances - np.average(counting_noise, weights=precision)).clip(0)
        spread = (freedom * observed + dimensions * prior) / max(freedom + dimensions, 1)
        distance = ((residuals @ rotation) ** 2 / (spread + counting_noise[:, None])).sum(axis=1)
        typicality = (_FREEDOM + dimensions) / (_FREEDOM + distance)
    return means, spread, rotation
