"""Gives cells a group of the reference from their scores, or none, and a place in its embedding.

This is linear discriminant analysis in which a shallow cell may lie further out than a deep one.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax
from scipy.stats import chi2, norm

from scuddo._genome.maps import Array
from scuddo.analyses.reference.placement import place
from scuddo.analyses.reference.scatter import (
    BATCH_FACTOR,
    CONTACTS_OF_EQUAL_NOISE,
    CellScores,
    GroupScatter,
)
from scuddo.analyses.reference.training import Trained
from scuddo.analyses.reference.weights import COMMON_COLUMNS

# The levels of the two tests by which a cell fits no group: whether it scores too low for its best
# group, and whether its scores together lie too far from that group's.
_LEVEL_OF_OWN_SCORE, _LEVEL_OF_DISTANCE = 0.05, 0.01


class Assignments(NamedTuple):
    """What the reference says of each new cell.

    Attributes
    ----------
    group, confidence
        (cells,): its group, or -1, and the probability of that among the groups, or NaN.
    coordinates
        (cells, axes): its place in the reference's embedding, or NaN if it shares no contact with
        the reference. There are no axes if the reference has too few single cells.
    """

    group: Array
    confidence: Array
    coordinates: Array


def assign(trained: Trained, chromosomes: Array, sums: Array) -> Assignments:
    """The groups and the coordinates of new cells.

    Parameters
    ----------
    chromosomes
        The indices of the reference's chromosomes that the new cells cover.
    sums
        (cells, scores + 1): the sums of the weights of each cell's contacts, and their number.
    """
    group, confidence = np.full(len(sums), -1), np.full(len(sums), np.nan)
    coordinates = np.full((len(sums), trained.embedding.shape[1]), np.nan)
    rows, products = np.flatnonzero(sums[:, -1] > 0), trained.products[chromosomes].sum(axis=0)
    if not (len(rows) and products[-1, -1]):
        return Assignments(group, confidence, coordinates)
    moments = products / products[-1, -1]
    noise = moments[:-1, :-1] - np.outer(moments[-1, :-1], moments[-1, :-1])
    new, known = CellScores.of(sums[rows]), trained.sums[:, chromosomes].sum(axis=1)
    if (has_contacts := known[:, -1] > 0).any():
        examples, groups = CellScores.of(known[has_contacts]), trained.groups[has_contacts]
        maps = CellScores.of(trained.map_sums[:, chromosomes].sum(axis=1))
        # The scores after these follow the axes of the embedding, and have no say in the group.
        used = len(trained.labels) + COMMON_COLUMNS
        scatter = GroupScatter(examples.first(used), groups, maps.first(used), noise[:used, :used])
        probabilities, fits = _by_cells(new.first(used), scatter, len(trained.labels))
        if coordinates.shape[1]:
            scatter, embedding = GroupScatter(examples, groups, maps, noise), trained.embedding
            coordinates[rows] = place(new, probabilities, scatter, embedding[has_contacts])
    else:
        probabilities, fits = _by_maps(new, noise, len(trained.labels))
    group[rows[fits]] = probabilities[fits].argmax(axis=1)
    confidence[rows[fits]] = probabilities[fits].max(axis=1)
    return Assignments(group, confidence, coordinates)


def _by_cells(new: CellScores, scatter: GroupScatter, group_count: int) -> tuple[Array, Array]:
    """The probabilities (cells, groups) by the reference's own cells, and who fits the best one."""
    points, variance, means = scatter.coordinates(new), scatter.variance(new), scatter.means
    distances = np.column_stack([((points - mean) ** 2 / variance).sum(axis=1) for mean in means])
    best = distances.argmin(axis=1)

    own_score = scatter.loadings[scatter.groups[best]]
    shortfall = ((means[best] - points) * own_score).sum(axis=1)
    is_low = shortfall > norm.isf(_LEVEL_OF_OWN_SCORE) * np.sqrt((own_score**2 * variance).sum(1))
    departures = scatter.departures(new, np.eye(len(means))[best])
    is_far = (departures**2 / variance).sum(axis=1) > chi2.isf(_LEVEL_OF_DISTANCE, points.shape[1])
    probabilities = np.zeros((len(points), group_count))
    probabilities[:, scatter.groups] = softmax(-distances / 2, axis=1)
    # A single group has no log ratio with the others, and so no score of its own.
    return probabilities, ~(is_far | (is_low & (group_count > 1)))


def _by_maps(new: CellScores, noise: Array, group_count: int) -> tuple[Array, Array]:
    """As `_by_cells`, for a reference that has only pseudobulk maps.

    How its cells would score is unknown, so a cell fits unless the best group's map explains its
    contacts significantly worse than the map of all groups does.
    """
    scores = new.scores[:, :group_count]
    effective_contacts = 1 / (BATCH_FACTOR / CONTACTS_OF_EQUAL_NOISE + 1 / new.contacts)
    variance = np.diag(noise).clip(0)[scores.argmax(axis=1)] / effective_contacts[:, 0]
    is_low = -scores.max(axis=1) > norm.isf(_LEVEL_OF_OWN_SCORE) * np.sqrt(variance)
    return softmax(scores * effective_contacts, axis=1), ~(is_low & (group_count > 1))
