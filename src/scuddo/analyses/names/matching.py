"""How well a group's evidence for each gene matches the genes of each cell type."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import ndtr

from scuddo._genome.maps import Array
from scuddo.biology.moments import FALSE_DISCOVERY_RATE

# A type fits as well as the best one if its score is within one standard error of that.
_MARGIN = 1.0
# A shift by less than this share of the genes leaves some near their own place, and is no null.
_LEAST_SHIFT = 0.1
# With fewer genes, even the best of them could not reach a p-value of 0.05.
_FEWEST_GENES = 10


class Evidence(NamedTuple):
    """What the contacts say of each gene's activity in a group. Genes are in genomic order.

    Attributes
    ----------
    activity
        (genes,): how much more active the gene looks than in the other groups, with variance 1.
    weight
        (genes,): how informative that is, or 0 for a gene of which nothing is known.
    """

    activity: Array
    weight: Array


class Matches(NamedTuple):
    """How well one group fits each type. A type without any informative gene has the score NaN.

    Attributes
    ----------
    score
        (types,): the match in standard deviations of the null.
    p_value
        (types,): two-sided, as for markers, with Bonferroni's correction for the number of types
        and views. It is 1 for a negative score.
    """

    score: Array
    p_value: Array

    def ranked(self) -> list[int]:
        """The types that have a score, the best first."""
        order = np.argsort(-self.score, kind="stable")
        return [int(kind) for kind in order[~np.isnan(self.score[order])]]

    def suggested(self) -> list[int]:
        """The best type and those that fit about as well, but none that could be chance."""
        significant = [kind for kind in self.ranked() if self.p_value[kind] <= FALSE_DISCOVERY_RATE]
        return [k for k in significant if self.score[significant[0]] - self.score[k] < _MARGIN]


def match_types(views: Sequence[Evidence], signatures: Array) -> Matches:
    """The match of one group with every type, by whichever view of the group fits it best.

    Parameters
    ----------
    views
        The group's evidence for every gene, from different sources.
    signatures
        (types, genes): how specific each gene is to each type, or NaN if that is unknown.
    """
    by_view = np.array([_shift_scores(evidence, signatures) for evidence in views])
    scores, tests = np.fmax.reduce(by_view), np.count_nonzero(~np.isnan(by_view))
    return Matches(scores, np.minimum(1, 2 * tests * ndtr(-scores)))


def _shift_scores(evidence: Evidence, signatures: Array) -> Array:
    """The weighted covariance (types,) of activity and signature, in standard deviations.

    Neighbouring genes are alike in both, so shuffling the genes would make the null too narrow.
    The null instead shifts the signature along the genome, in a circle, by every possible step.
    """
    is_used = evidence.weight > 0
    genes, scores = int(is_used.sum()), np.full(len(signatures), np.nan)
    if genes < _FEWEST_GENES:
        return scores
    activity = evidence.activity[is_used] - evidence.activity[is_used].mean()
    weight = evidence.weight[is_used]
    # Two copies padded with zeros stand in for the circle, as a prime length is slow.
    length = fft.next_fast_len(2 * genes, real=True)
    spectrum = fft.rfft(np.tile(activity, 2), length)
    nearest = int(np.ceil(_LEAST_SHIFT * genes))
    for kind, signature in enumerate(signatures):
        loadings = _loadings(signature[is_used], weight)
        by_shift = fft.irfft(spectrum * fft.rfft(loadings, length).conj(), length)
        # Few genes give few shifts, so the variance is taken as no less than that of shuffling.
        variance = max(
            np.mean(by_shift[nearest : genes - nearest + 1] ** 2),
            loadings @ loadings * activity.var(),
        )
        if variance > 0:
            scores[kind] = by_shift[0] / np.sqrt(variance)
    return scores


def _loadings(signature: Array, weight: Array) -> Array:
    """The signature less its weighted mean, times the weights. An unknown gene gets 0."""
    is_known = ~np.isnan(signature)
    if not is_known.any() or np.ptp(signature[is_known]) == 0:
        return np.zeros(len(signature))
    mean = np.average(signature[is_known], weights=weight[is_known] ** 2)
    return np.where(is_known, (signature - mean) * weight, 0)
