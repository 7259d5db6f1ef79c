"""The second test that a marker must pass if samples are known: that it holds across them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import vstack

from scuddo._genome.maps import Array
from scuddo.analyses.replicates.moderated import moderated_test
from scuddo.analyses.replicates.regression import ModelMatrix
from scuddo.analyses.replicates.sample_sums import SampleSums, cell_overdispersion
from scuddo.analyses.replicates.score_sums import ScoreSums
from scuddo.biology.moments import FALSE_DISCOVERY_RATE, Contrast, Moments, q_values

# A group, and the cells that it is compared with, each need this many samples.
FEWEST_SAMPLES = 2
# Only features that differ between cells are tested across samples, but at least so many, since
# they share their variances.
_FEWEST_TESTED = 200


def marker_model(in_target: Array, in_rest: Array) -> tuple[Array, ModelMatrix] | None:
    """Return the model that compares a group with the rest, or None if there are too few samples.

    `in_target` and `in_rest` (samples,) say which samples have cells on each side. The first value
    returned is the model's rows: a sample's number for its cells in the group, or that plus the
    number of samples for its cells in the rest. The sides are compared within samples if most of
    the group's samples have both.
    """
    if min(in_target.sum(), in_rest.sum()) < FEWEST_SAMPLES:
        return None
    in_both, samples = in_target & in_rest, len(in_target)
    is_paired = in_both.sum() >= max(FEWEST_SAMPLES, in_target.sum() / 2)
    rows = np.flatnonzero(np.r_[in_both, in_both] if is_paired else np.r_[in_target, in_rest])
    block = np.unique(rows % samples * is_paired, return_inverse=True)[1]
    return rows, ModelMatrix((rows < samples)[:, None].astype(float), block)


def candidates(contrast: Contrast) -> Array:
    """Return the rows of a contrast between cells that are worth testing across samples."""
    is_clear = contrast.q_value <= FALSE_DISCOVERY_RATE
    order = np.lexsort((-np.abs(contrast.score), ~is_clear))
    return np.sort(order[: max(int(is_clear.sum()), _FEWEST_TESTED)])


def across_samples(
    contrast: Contrast,
    target: SampleSums,
    rest: SampleSums,
    moments: Moments,
    dosage: Callable[[Array], Array] | None = None,
) -> Contrast:
    """Return the contrast with the weaker of its evidence from cells and that from samples.

    Parameters
    ----------
    contrast
        The test with cells as replicates. A difference that fails it is not tested again, which
        saves most of the work, and gets a q-value of 1.
    target, rest
        The sums of the group, and of the cells that it is compared with.
    moments
        The moments of both sides together.
    dosage
        From some features to their factors for copy number (2 * samples, features): for each
        sample's cells in the group, and then for those in the rest.
    """
    p_value, score = np.ones(len(contrast.feature)), contrast.score.copy()
    design = marker_model(target.exposure.sum(axis=1) > 0, rest.exposure.sum(axis=1) > 0)
    if design is None or not len(score):
        return replace(contrast, q_value=p_value)
    (rows, model), tested = design, candidates(contrast)
    feature = contrast.feature[tested]
    both = SampleSums(
        target.features,
        vstack([target.counts, rest.counts], format="csr")[rows],
        np.vstack([target.exposure, rest.exposure])[rows],
        np.vstack([target.squared_exposure, rest.squared_exposure])[rows],
    )
    u, uu, uw, _ = moments.tested[feature].T
    w, ww, sw, _ = moments.totals[target.features.stratum[feature]].T
    overdispersion = cell_overdispersion(u, uu, uw, w, ww, sw)
    data = both.observations(feature, overdispersion, dosage(feature)[rows] if dosage else 1)
    if len(testable := np.flatnonzero(model.residual_freedom(data.observed) >= 1)):
        effects = moderated_test(data.take(testable), model, [0], moments.totals[:, 3].max())
        tested = tested[testable]
        agrees = effects.score[0] * score[tested] > 0
        p_value[tested] = np.where(agrees, effects.p_value[0], 1)
        weaker = np.minimum(np.abs(score[tested]), np.abs(effects.score[0]))
        score[tested] = np.sign(score[tested]) * weaker * agrees
    return replace(contrast, score=score, q_value=np.maximum(contrast.q_value, q_values(p_value)))


def with_peers(wanted: Array, features: int) -> Array:
    """Return the `wanted` features, with others from all over for them to share variances with."""
    return np.union1d(wanted, np.linspace(0, features - 1, _FEWEST_TESTED).astype(int))


def scores_across_samples(sums: ScoreSums, difference: Array) -> Array:
    """Return the p-values that the `difference` (bins,) between two sides holds across samples.

    `sums` has a row for each sample's cells in the group, and then for those in the rest.
    """
    p_value = np.ones(len(difference))
    if (design := marker_model(*np.split(sums.by_sample.any(axis=1), 2))) is None:
        return p_value
    rows, model = design
    data, _ = sums._replace(by_sample=sums.by_sample[rows]).observations()
    if len(tested := np.flatnonzero(model.residual_freedom(data.observed) >= 1)):
        effects = moderated_test(data.take(tested), model, [0], sums.of_cells[1].max())
        p_value[tested] = np.where(effects.score[0] * difference[tested] > 0, effects.p_value[0], 1)
    return p_value
