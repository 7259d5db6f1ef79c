"""The test across samples, on counts that are drawn here from a known model."""

import numpy as np
import pytest
from scipy import stats
from scipy.sparse import csr_matrix

from scuddo._settings import parse_settings
from scuddo.analyses.conditions.comparison import (
    compare_abundance,
    compare_counts,
    compare_scores,
    family_q_values,
)
from scuddo.analyses.conditions.design import read_design
from scuddo.analyses.counts import FeatureCounts, Features
from scuddo.analyses.replicates.markers import across_samples
from scuddo.analyses.replicates.regression import Counts, ModelMatrix
from scuddo.analyses.replicates.sample_sums import SampleSums, cell_products, sum_by_sample
from scuddo.analyses.replicates.score_sums import ScoreSums
from scuddo.biology.moments import dense_moments, q_values, welch_test

FEATURES, CHANGED = 600, 30
ONE_STRATUM = Features("regions", None, np.zeros(FEATURES, int), 1)


def draw(rng, sample, log_change=0, *, donor=None, between=0.1, depth=10):
    """Cells (cells, features) of uneven depth, each with a fold of its own, from noisy donors.

    `log_change` (samples,) is added to the first features. `depth` is a cell's mean count.
    """
    donor = sample if donor is None else donor[sample]
    logs = between * rng.normal(size=(donor.max() + 1, FEATURES))[donor]
    logs[:, :CHANGED] += (np.zeros(sample.max() + 1) + log_change)[sample, None]
    depths = depth * rng.lognormal(0, 0.6, len(sample))
    own = rng.gamma(8, 1 / 8, logs.shape)
    return rng.poisson(depths[:, None] * np.exp(logs) * own).astype(float)


def design_of(sample, condition, **covariates):
    by_sample = {"sample": np.arange(len(condition)), "condition": condition} | covariates
    columns = {name: np.array(v, str)[sample].tolist() for name, v in by_sample.items()}
    options = {"sample_column": "sample", "condition_column": "condition"}
    return read_design(columns, parse_settings(options | {"adjust_for": list(covariates) or None}))


def sums_of(counts, sample, in_group):
    counted = FeatureCounts(ONE_STRATUM, csr_matrix(counts), counts.sum(axis=1, keepdims=True))
    sums = SampleSums.read(ONE_STRATUM, sum_by_sample(counted, in_group, sample, sample.max() + 1))
    return sums, cell_products(counted, in_group).toarray()


def compare(counts, design, **options):
    options.setdefault("peers", ONE_STRATUM.stratum)
    sums = sums_of(counts, design.sample, design.sample >= 0)
    return compare_counts(*sums, design.model(), len(counts), **options).effects


def found(effects, contrast=0):
    return q_values(effects.p_value[contrast]) <= 0.05


def cells_as_replicates(counts, is_first):
    sides = [dense_moments(counts[s], np.ones(s.sum())) for s in (is_first, ~is_first)]
    return welch_test(*sides, ONE_STRATUM.stratum), sides[0] + sides[1]


def two_sides(side):
    return np.repeat(["a", "b"], side)


def test_the_fit_is_that_of_statsmodels():
    glm = pytest.importorskip("statsmodels.api")
    rng = np.random.default_rng(0)
    model = ModelMatrix(rng.normal(size=(12, 2)), np.arange(12) % 3)
    expected = rng.uniform(5, 50, (12, 1))
    counts = rng.poisson(expected * np.exp(0.4 * model.columns[:, :1]))
    data, terms = Counts(counts, expected, np.full((12, 1), 0.05)), np.eye(3)[model.block]
    full, reduced = data.fit(model), data.fit(model.without(0))
    theirs, theirs_reduced = (
        glm.GLM(
            counts[:, 0],
            np.hstack([columns, terms]),
            glm.families.NegativeBinomial(alpha=0.05),
            exposure=expected[:, 0],
        ).fit()
        for columns in (model.columns, model.columns[:, 1:])
    )
    assert full.coefficients[:, 0] == pytest.approx(theirs.params[:2], abs=1e-3)
    assert np.sqrt(full.variances[:, 0]) == pytest.approx(theirs.bse[:2], rel=0.01)
    gain = data.deviance_gain(reduced.fitted, full.fitted)
    assert gain == pytest.approx(theirs_reduced.deviance - theirs.deviance, rel=1e-3)


@pytest.mark.parametrize("side", [2, 3, 5, 20])
def test_donors_without_an_effect_give_no_findings_where_cells_would(side):
    ours = theirs = 0
    p_values = []
    for seed in range(20):
        rng = np.random.default_rng([side, seed])
        # One condition has far smaller samples, as when it has fewer cells of this type.
        sizes = np.r_[rng.integers(1, 6, side), rng.integers(3, 30, side)]
        sample = np.repeat(np.arange(2 * side), sizes)
        counts = draw(rng, sample, between=0.3)
        effects = compare(counts, design_of(sample, two_sides(side)))
        ours += found(effects).any()
        p_values.append(effects.p_value)
        if (sample < side).sum() > 3:
            theirs += cells_as_replicates(counts, sample < side)[0].q_value.min(initial=1) <= 0.05
    assert ours <= 2 < theirs
    assert 0.025 < np.mean(np.array(p_values) < 0.05) < 0.065


def test_a_change_is_found_with_its_size_and_its_error():
    rng, sample = np.random.default_rng(1), np.repeat(np.arange(10), 20)
    change = np.repeat([0, np.log(1.5)], 5)
    effects = compare(draw(rng, sample, change, between=0.05), design_of(sample, two_sides(5)))
    assert found(effects)[:CHANGED].mean() >= 0.7
    assert found(effects)[CHANGED:].sum() <= 3
    assert effects.effect[0, :CHANGED].mean() == pytest.approx(np.log2(1.5), abs=0.07)
    unchanged = effects.effect[0, CHANGED:] / effects.standard_error[0, CHANGED:]
    assert unchanged.std() == pytest.approx(1, abs=0.12)


def test_large_gains_do_not_show_as_losses_elsewhere():
    rng, sample = np.random.default_rng(2), np.repeat(np.arange(10), 20)
    counts = draw(rng, sample, np.repeat([0, np.log(10)], 5), between=0.02)
    design = design_of(sample, two_sides(5))
    assert found(compare(counts, design))[CHANGED:].sum() <= 4
    assert found(compare(counts, design, peers=None))[CHANGED:].sum() > 100


def test_a_sample_of_three_cells_weighs_less_than_one_of_twenty():
    rng, sample = np.random.default_rng(3), np.repeat(np.arange(6), [20, 20, 20, 20, 20, 3])
    counts, design = draw(rng, sample), design_of(sample, two_sides(3))
    # The small sample has as many contacts as a large one, so only its cells count against it.
    counts[sample == 5] *= 7

    def influence(number):
        raised = counts.copy()
        raised[sample == number, :CHANGED] *= 1.1
        return (compare(raised, design).effect - compare(counts, design).effect)[0, :CHANGED].mean()

    assert 0 < influence(5) < 0.6 * influence(4)


def test_pairing_finds_what_the_donors_hide():
    rng, sample = np.random.default_rng(4), np.repeat(np.arange(10), 20)
    donor = np.tile(np.arange(5), 2)
    counts = draw(rng, sample, np.repeat([0, np.log(2)], 5), donor=donor, between=0.6)
    paired = found(compare(counts, design_of(sample, two_sides(5), donor=donor)))
    assert paired[:CHANGED].mean() > 0.8
    assert paired[CHANGED:].sum() <= 3
    assert found(compare(counts, design_of(sample, two_sides(5))))[:CHANGED].mean() < 0.2


def test_adjusting_removes_the_effect_of_an_unbalanced_batch():
    rng, sample = np.random.default_rng(5), np.repeat(np.arange(24), 10)
    batch = np.repeat([0, 1, 0, 1], [11, 1, 1, 11])
    counts = draw(rng, sample, batch * np.log(2))
    assert found(compare(counts, design_of(sample, two_sides(12)))).sum() > 20
    assert not found(compare(counts, design_of(sample, two_sides(12), batch=batch))).any()


def test_a_numeric_condition_gives_the_slope_per_unit():
    rng, sample = np.random.default_rng(6), np.repeat(np.arange(12), 15)
    age = np.linspace(20, 80, 12)
    effects = compare(draw(rng, sample, age * 0.02 * np.log(2)), design_of(sample, age))
    assert effects.effect[0, :CHANGED].mean() == pytest.approx(0.02, rel=0.1)
    assert found(effects)[:CHANGED].mean() > 0.8


def test_each_of_several_conditions_is_compared_with_the_control():
    rng, sample = np.random.default_rng(7), np.repeat(np.arange(12), 20)
    counts = draw(rng, sample, np.repeat([0, 0, np.log(2)], 4))
    effects = compare(counts, design_of(sample, np.repeat(["control", "x", "y"], 4)))
    assert not found(effects, 0).any()
    assert found(effects, 1)[:CHANGED].mean() > 0.9


def test_dosage_is_an_offset():
    rng, sample = np.random.default_rng(8), np.repeat(np.arange(10), 20)
    counts, dosage = draw(rng, sample, np.repeat([0, np.log(2)], 5)), np.ones((10, FEATURES))
    dosage[5:, :CHANGED] = 2
    design = design_of(sample, two_sides(5))
    assert found(compare(counts, design)).sum() >= 25
    assert not found(compare(counts, design, dosage=lambda tested: dosage[:, tested])).any()


def test_scores_are_compared_where_cells_have_them():
    rng, sample = np.random.default_rng(9), np.repeat(np.arange(8), [2, 5, 9, 30] * 2)
    weights = rng.uniform(0.2, 1, len(sample))
    scores = rng.normal(size=(len(sample), FEATURES)) / np.sqrt(weights)[:, None]
    scores += 0.2 * rng.normal(size=(8, FEATURES))[sample]
    scores[sample >= 4, :CHANGED] += 2
    scores[rng.random(scores.shape) < 0.3] = scores[:, -1] = scores[sample >= 4, -2] = np.nan
    model = design_of(sample, two_sides(4)).model()
    comparison = compare_scores(ScoreSums.of(scores, weights, sample, 8), model, len(sample))
    assert comparison.feature.tolist() == list(range(FEATURES - 1))
    assert np.isinf(comparison.effects.standard_error[0]).nonzero()[0].tolist() == [FEATURES - 2]
    assert comparison.effects.effect[0, :CHANGED].mean() == pytest.approx(2, abs=0.2)
    assert found(comparison.effects)[:CHANGED].mean() > 0.8
    assert found(comparison.effects)[CHANGED:].sum() <= 3


@pytest.mark.parametrize(("change", "least", "most"), [(1, 0, 0.1), (3, 0.8, 1)])
def test_abundance_is_tested_against_the_variance_between_samples(change, least, most):
    rng, findings = np.random.default_rng(10), []
    for _ in range(50):
        odds = np.array([4, 2, 1, 0.1]) * rng.lognormal(0, 0.3, (10, 4))
        odds[5:, 1] *= change
        cells = rng.multinomial(rng.integers(50, 2000, 10), odds / odds.sum(axis=1, keepdims=True))
        effects = compare_abundance(cells, design_of(np.arange(10), two_sides(5))).effects
        findings.append(found(effects).any())
    assert least <= np.mean(findings) <= most


def test_q_values_are_the_levels_of_benjamini_and_bogomolov():
    rng = np.random.default_rng(11)
    p_values = [rng.random(40) ** power for power in (1, 1, 2, 3, 6, 1)]
    simes = np.array([stats.false_discovery_control(family).min() for family in p_values])
    for level in (0.01, 0.05, 0.2, 0.6):
        is_selected = stats.false_discovery_control(simes) <= level
        for family, ours, selected in zip(
            p_values, family_q_values(p_values), is_selected, strict=True
        ):
            theirs = selected & (
                stats.false_discovery_control(family) <= level * is_selected.mean()
            )
            assert ((ours <= level) == theirs).all()


@pytest.mark.parametrize("is_paired", [False, True])
def test_markers_must_hold_across_samples(is_paired):
    rng, part = np.random.default_rng(12), np.repeat(np.arange(10), 30)
    # Each sample's cells on each side vary on their own, and only the first features are markers.
    counts, in_group = draw(rng, part, np.repeat([np.log(3), 0], 5), between=0.2), part < 5
    counts[in_group, CHANGED : 3 * CHANGED] = rng.binomial(
        counts[in_group, CHANGED : 3 * CHANGED].astype(int), 0.05
    )
    sample = part % 5 if is_paired else part
    by_cells, moments = cells_as_replicates(counts, in_group)
    sides = (sums_of(counts, sample, side)[0] for side in (in_group, ~in_group))
    by_samples = across_samples(by_cells, *sides, moments)
    assert (by_cells.q_value[3 * CHANGED :] <= 0.05).sum() > 100
    assert (by_samples.q_value[3 * CHANGED :] <= 0.05).sum() <= 10
    assert (by_samples.q_value[:CHANGED] <= 0.05).mean() > 0.9
