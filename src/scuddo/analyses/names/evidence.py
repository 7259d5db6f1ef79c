"""Each gene's activity in a group, from its gene score and the A/B score of its bin."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from scuddo._genome.maps import Array, Layout
from scuddo.analyses.compartments.scores import bins_within
from scuddo.analyses.names.matching import Evidence
from scuddo.biology.intervals import chromosome_indices
from scuddo.store.annotation import Genes

# A gene's contacts grow with its length, and their precision with the root of that. Beyond this
# length, the few longest genes would decide alone.
_FULL_LENGTH = 500_000
# A trend is only removed if there are this many values for each of its coefficients.
_VALUES_PER_COEFFICIENT = 10


def partner_sums(
    upper_map: Callable[[int], Array], track: Array, fine: Layout, coarse: Layout
) -> Array:
    """The numerators and denominators (2, bins of `coarse`) of a pseudobulk map's A/B scores.

    As for a single cell, a bin's score is the mean of the compartment `track` over the other bins
    that it touches. `upper_map` returns a chromosome's map. It and the track are on `fine`.
    """
    target = bins_within(fine, coarse)
    known = np.column_stack([np.nan_to_num(track), ~np.isnan(track)])
    sums = np.zeros((sum(coarse.bins), 2))
    for chromosome, bins in enumerate(np.split(np.arange(len(track)), np.cumsum(fine.bins)[:-1])):
        counts = upper_map(chromosome) * (target[bins, None] < target[bins])
        np.add.at(sums, target[bins], (counts + counts.T) @ known[bins])
    return sums.T


class GeneEvidence:
    """Combines a group's two kinds of score into the `Evidence` for each gene.

    Groups also differ in ways that say nothing of their type, such as the strength of their
    compartments or their decay with distance. Those differences follow a gene's compartment and
    length, as expression does, so these trends are removed first.

    Parameters
    ----------
    genes
        The genes on the chromosomes of `layout`, in genomic order.
    layout
        The bins of the A/B scores.
    track
        (bins,): the compartments of all groups together, or NaN where they are unknown.
    """

    def __init__(self, genes: Genes, layout: Layout, track: Array) -> None:
        chromosome = chromosome_indices(genes, layout)
        middle = (genes.start + genes.end) // 2 // layout.resolution
        middle = np.minimum(middle, np.array(layout.bins)[chromosome] - 1)
        self._bin = np.cumsum((0, *layout.bins))[chromosome] + middle
        self._length = (genes.end - genes.start).clip(1)
        self._track = track
        self._density = np.log1p(np.bincount(self._bin, minlength=len(track)))

    def __call__(
        self, t_statistics: Array, partners: Array, partners_rest: Array
    ) -> list[Evidence]:
        """One group's evidence from both kinds of score, and from its gene scores alone.

        The second view is for groups whose genes differ while their compartments do not.

        `t_statistics` (genes,) compare its gene scores with the other groups', and are NaN for a
        gene that was not tested. The other two are `partner_sums`, its own and the other groups'.
        """
        with np.errstate(invalid="ignore", divide="ignore"):
            own, rest = partners[0] / partners[1], partners_rest[0] / partners_rest[1]
        mean = (own + rest) / 2
        by_bin = _normal_scores(own - rest, [mean, mean**2, mean**3, self._track, self._density])
        log_length, compartment = np.log(self._length), np.nan_to_num(self._track)[self._bin]
        by_gene = _normal_scores(t_statistics, [log_length, compartment])

        return [self._combined([by_gene, by_bin[self._bin]]), self._combined([by_gene])]

    def _combined(self, scores: list[Array]) -> Evidence:
        """Stouffer's combination of the scores (genes,) that each gene has."""
        known = np.count_nonzero(~np.isnan(scores), axis=0)
        return Evidence(
            activity=np.nansum(scores, axis=0) / np.sqrt(known.clip(1)),
            weight=np.sqrt(known * np.minimum(self._length / _FULL_LENGTH, 1)),
        )


def _normal_scores(values: Array, covariates: list[Array]) -> Array:
    """The normal scores of the values' ranks less their trend, or NaN where anything is unknown."""
    design = np.column_stack([np.ones(len(values)), *covariates])
    is_known = np.isfinite(values) & np.isfinite(design).all(axis=1)
    design, scores = design[is_known], np.full(len(values), np.nan)
    normal = ndtri((rankdata(values[is_known]) - 0.5) / max(len(design), 1))
    if len(design) >= _VALUES_PER_COEFFICIENT * design.shape[1]:
        normal = normal - design @ np.linalg.lstsq(design, normal, rcond=None)[0]
        normal /= max(normal.std(), 1e-9)
    scores[is_known] = normal
    return scores
