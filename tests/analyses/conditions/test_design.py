"""How the user's columns are read as a design, and which designs are refused."""

import numpy as np
import pytest

from scuddo._messages.errors import InputError
from scuddo._settings import parse_settings
from scuddo.analyses.conditions import Conditions
from scuddo.analyses.conditions.design import read_design
from scuddo.analyses.replicates import Replicates
from scuddo.analyses.replicates.confounding import explained_membership
from scuddo.store.manifest import Manifest

SAMPLES = "a b c d e f"
HALVES = "ill ill ill well well well"


def columns_of(**columns):
    """Two cells for each word. A dash stands for no value."""
    columns = {"sample": SAMPLES, "condition": HALVES} | columns
    return {
        name: ["" if word == "-" else word for word in words.split() for _ in range(2)]
        for name, words in columns.items()
    }


def settings_of(options):
    return parse_settings({"sample_column": "sample", "condition_column": "condition"} | options)


def checked(columns, **options):
    manifest = Manifest([], columns, None, None, [], None)
    for analysis in (Conditions, Replicates):
        analysis.check(manifest, settings_of(options))
    return read_design(columns, settings_of(options))


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"sample": "a b c a e f"}, {}, "'a' has several conditions.*--adjust-for sample"),
        ({"sample": "a b c a b c", "sex": "m f m m f m"}, {"adjust_for": "sex"}, "'a' has several"),
        ({"condition": "ill well well well well well"}, {}, "'ill' has only one sample, a"),
        ({"condition": "x x y y z -"}, {}, "'z' has only one sample, e"),
        ({"batch": "x x x y y y"}, {"adjust_for": "batch"}, "'batch' is confounded"),
        ({"donor": "p p q r s s"}, {"adjust_for": "donor"}, "confounded.*--sample-column"),
        ({"age": "1.5 1.5 1.5 7 7 7"}, {"adjust_for": "age"}, "'age' is confounded"),
        ({}, {"adjust_for": "sample"}, "'sample' is confounded"),
        ({}, {"adjust_for": "condition"}, "'condition' is confounded"),
        (
            {"x": "0.5 1.5 2.5 1.5 2.5 4.5", "y": "0.5 1.5 2.5 0.5 1.5 3.5"},
            {"adjust_for": "x,y"},
            "Together, the columns 'x', 'y' are confounded",
        ),
        ({"donor": "p q r p s t"}, {"adjust_for": "donor"}, "6 samples are too few"),
        ({"sample": "a a a b b b", "condition": "3 3 3 9 9 9"}, {}, "2 samples are too few"),
        ({"sex": "m f - m f m"}, {"adjust_for": "sex"}, "'sex' has no value for cells of c"),
        ({}, {"control": "wel"}, "has only ill, well.*well"),
        ({"condition": "x x x x x x"}, {}, "nothing to compare"),
        ({"condition": "- - - - - -"}, {}, "No cell has a value"),
        ({}, {"sample_column": None}, "needs --sample-column"),
        ({}, {"condition_column": None, "control": "well"}, "--control belongs to a comparison"),
        ({"sample": "a a a a a a"}, {"condition_column": None}, "only one sample, a"),
    ],
)
def test_a_design_that_cannot_be_tested_is_refused(columns, options, message):
    with pytest.raises(InputError, match=message):
        checked(columns_of(**columns), **options)


@pytest.mark.parametrize(
    ("conditions", "control", "contrasts"),
    [
        (HALVES, None, ["well_vs_ill"]),
        (HALVES, "well", ["ill_vs_well"]),
        ("AD AD Ctrl Ctrl PD PD", None, ["AD_vs_Ctrl", "PD_vs_Ctrl"]),
        ("20 31 45 52 60 77", None, ["condition"]),
        ("0.0 0.0 10.0 10.0 2.0 2.0", "0", ["2.0_vs_0.0", "10.0_vs_0.0"]),
    ],
)
def test_contrasts_are_named_for_their_sides(conditions, control, contrasts):
    design = checked(columns_of(condition=conditions), control=control)
    assert list(design.model().terms) == design.contrasts == contrasts
    values = [design.condition.text(value) for value in design.condition.values]
    assert values == conditions.split()


@pytest.mark.parametrize(
    ("columns", "donor"),
    [
        ({"sample": "p q r p q r"}, "sample"),
        ({"donor": "p q r p q r"}, "donor"),
        ({"donor": "1043 77 2210 1043 77 2210"}, "donor"),
        ({"sample": "p q r p q r", "donor": "x y z x y z"}, "donor"),
    ],
)
def test_a_paired_design_has_a_block_for_each_donor(columns, donor):
    design = checked(columns_of(**columns), adjust_for=donor)
    model = design.model().model
    assert len(design) == 6
    assert np.bincount(model.block).tolist() == [2, 2, 2]
    assert model.residual_freedom(np.ones((6, 1), bool)) == 2


@pytest.mark.parametrize(
    ("values", "is_categories"),
    [("1 2 3 1 2 2", True), ("34 71 50 34 66 48", False), ("1.0 2.0 3.0 1.0 2.0 3.0", False)],
)
def test_whole_numbers_that_name_batches_are_categories(values, is_categories):
    (column,) = checked(columns_of(x=values), adjust_for="x").covariates
    assert bool(column.levels) == is_categories


def test_a_sample_that_spans_batches_stays_one_replicate():
    columns = columns_of() | {"batch": list("xyxxyyxyxxyy")}
    design = checked(columns, adjust_for="batch")
    assert design.covariate_means(design.covariates[0])[:, 0].tolist() == [0.5, 1, 0, 0.5, 1, 0]
    assert design.model().model.columns.shape == (6, 2)


def test_a_group_is_tested_only_where_it_has_samples():
    columns = columns_of(condition="ctrl ctrl x x y y")
    design, sample = checked(columns), np.array(columns["sample"])
    model = design.take(sample != "f").model()
    assert (list(model.terms), model.untested) == (
        ["x_vs_ctrl"],
        {"y_vs_ctrl": "cells in 1 sample of y"},
    )
    assert not design.take(sample != "a").model().terms
    assert not design.take(sample == "z").model().terms


def test_a_covariate_can_be_confounded_within_one_group_alone():
    columns = columns_of(sex="m m f m f f")
    design = checked(columns, adjust_for="sex").take(~np.isin(columns["sample"], ["c", "d"]))
    assert "confounded" in design.model().untested["well_vs_ill"]


def test_groups_coincide_with_batches_only_if_batches_predict_them():
    rng = np.random.default_rng(0)
    group = rng.choice(3, 600, p=[0.9, 0.05, 0.05])
    for batches in (2, 30, 300, 10**6):
        unrelated = rng.integers(batches, size=600).astype(str).tolist()
        assert explained_membership(group, unrelated, 3).max() < 0.3
    apart = np.where(group == 2, 5, rng.integers(5, size=600)).astype(str).tolist()
    assert (explained_membership(group, apart, 3) > 0.8).tolist() == [False, False, True]
