"""Samples, conditions and clones change the contacts as the truth files say, in both models."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency

import scuddo
from scuddo.simulation import truth
from scuddo.simulation.binned import BinnedCells
from scuddo.simulation.design import design
from scuddo.simulation.nuclei import Nuclei
from scuddo.simulation.settings import Simulation

MB = 10**6
PLAIN = Simulation(noise=0, difference=0, depth_spread=0, chromosomes="16,17,18,19")
both_models = pytest.mark.parametrize("format", ["scool", "pairs"])


def contacts(wanted):
    """A row for each contact, with positions in Mb and the columns of `cells.tsv`."""
    if wanted.format == "scool":
        model, cells = BinnedCells(wanted), []
        for cell in map(model.cell, range(wanted.cells)):
            chromosome = np.repeat(np.arange(len(cell.lengths)), cell.lengths)
            pixels = np.array([chromosome, cell.pixels["row"], chromosome, cell.pixels["col"]])
            cells.append(np.repeat(pixels, cell.pixels["count"].astype(int), axis=1))
    else:
        model, cells = Nuclei(wanted), []
        for ends in map(model.cell, range(wanted.cells)):
            (chrom1, pos1), (chrom2, pos2) = map(model.locate, ends)
            cells.append(np.array([chrom1, pos1 // MB, chrom2, pos2 // MB]))
    table = pd.DataFrame(np.hstack(cells).T, columns=["chrom1", "mb1", "chrom2", "mb2"])
    for name in ("chrom1", "chrom2"):
        table[name] = pd.Categorical.from_codes(table[name], model.layout.names)
    table["cell"] = np.repeat(np.arange(wanted.cells), [cell.shape[1] for cell in cells])
    columns = pd.DataFrame(truth.cell_columns(wanted, model.design), dtype="category")
    return table.join(columns, on="cell")


def truth_file(folder, wanted, name):
    """A truth file of this simulation. It does not depend on the depth, so few contacts do."""
    scuddo.simulate(folder, **vars(replace(wanted, depth=5)))
    return pd.read_csv(folder / name, sep="\t").rename(columns={"#chrom1": "chrom1"})


def within(table, side, chromosome, start, end):
    position = table[f"mb{side}"] * MB
    return (table[f"chrom{side}"] == chromosome) & (position >= start) & (position < end)


@both_models
@pytest.mark.parametrize("fold", [1.5, 0.5])
def test_a_condition_changes_its_regions_in_one_type(tmp_path, format, fold):
    study = {"samples": 2, "conditions": 2, "sample_effect": 0, "sample_spread": 0}
    change = {"changed_regions": 20, "region_change": fold}
    wanted = replace(PLAIN, format=format, cells=40, types=2, depth=20_000, **study, **change)
    table, regions = contacts(wanted), truth_file(tmp_path, wanted, "changed_regions.bedpe")
    described = regions[["name", "fold_change", "condition"]].to_numpy().tolist()
    assert described == [["type_1", fold, "treated"]] * 20
    inside = sum(
        within(table, 1, region.chrom1, region.start1, region.end1)
        & within(table, 2, region.chrom2, region.start2, region.end2)
        for region in regions.itertuples()
    )
    shares = inside.groupby([table.label, table.condition], observed=True).mean().unstack()
    assert (shares.treated / shares.control).tolist() == pytest.approx([fold, 1], rel=0.1)


@both_models
@pytest.mark.parametrize("effect", [0, 0.2])
def test_samples_differ_by_region_and_in_decay_as_much_as_asked(format, effect):
    study = {"samples": 12, "sample_effect": effect, "sample_spread": 0}
    wanted = replace(PLAIN, format=format, cells=12, types=1, depth=40_000, chromosomes="19")
    table = contacts(replace(wanted, **study))
    near = table[(table.mb1 // 4 == table.mb2 // 4) & (table.mb1 < table.mb2) & (table.mb1 < 60)]
    logs = np.log(pd.crosstab(near.mb1 // 4, near["sample"]))
    spread = np.sqrt((logs - logs.mean()).var(axis=1).mean())
    assert spread == pytest.approx(np.hypot(effect, 0.04), abs=0.035)
    far = (table.mb2 - table.mb1 >= 10).groupby(table["sample"], observed=True).mean()
    assert (np.log(far).std() > 0.06) == (effect > 0)


def test_samples_differ_in_size_depth_and_abundance():
    wanted = replace(PLAIN, cells=100_000, types=2, samples=100, sample_spread=0.4)
    plan = design(replace(wanted, conditions=2, abundance_change=3))
    counts = pd.crosstab(plan.samples, plan.kinds)
    assert np.log(counts.sum(axis=1)).std() == pytest.approx(0.4, rel=0.2)
    assert np.log(plan.depths).std() == pytest.approx(0.4, rel=0.2)
    log_odds = np.log(counts[0] / counts[1])
    control, treated = log_odds[::2], log_odds[1::2]
    assert control.std() == pytest.approx(0.4 * np.sqrt(2), rel=0.25)
    assert treated.mean() - control.mean() == pytest.approx(np.log(3), abs=0.3)


def test_no_sample_is_empty_and_doublets_need_no_second_type():
    for seed in range(20):
        plan = design(replace(PLAIN, cells=4, samples=4, sample_spread=2, doublets=0.5, seed=seed))
        assert sorted(plan.samples) == [0, 1, 2, 3]


@both_models
def test_contacts_follow_the_true_copy_number(tmp_path, format):
    wanted = replace(PLAIN, format=format, cells=12, types=1, depth=60_000, clones=2, normal=0.34)
    table, segments = contacts(wanted), truth_file(tmp_path, wanted, "true_segments.tsv")
    segments = segments[segments.clone == "clone_2"]
    assert set(segments.copies) == {1, 2, 3, 20}
    assert (segments.end - segments.start).sum() == sum(design(wanted).layout.sizes)
    table = table[table.clone != "clone_1"]
    for side in (1, 2):
        places = [within(table, side, *row) for row in segments[["chrom", "start", "end"]].values]
        table = table.assign(**{f"segment{side}": np.argmax(places, axis=0)})
    counts = pd.crosstab([table.segment1, table.segment2], table.clone)
    counts = counts[counts.normal >= 300]
    first, second = (segments.iloc[counts.index.get_level_values(side)] for side in (0, 1))
    copies1, copies2 = first.copies.to_numpy(), second.copies.to_numpy()
    cis = first.chrom.to_numpy() == second.chrom.to_numpy()
    expected = np.where(cis, np.minimum(copies1, copies2), copies1 * copies2)
    ratios = counts.clone_2 / counts.normal / expected
    assert 20 in expected[cis]
    assert (~cis).any() == (format == "pairs")
    for _, scaled in ratios.groupby(cis):
        assert (scaled / scaled.median()).to_numpy() == pytest.approx(1, abs=0.2)


def test_clones_descend_from_the_first_and_are_independent_of_type():
    plan = design(Simulation(cells=4000, clones=3))
    assert np.bincount(plan.clones).tolist() == [1000] * 4
    assert chi2_contingency(pd.crosstab(plan.clones, plan.kinds)).pvalue > 0.01
    positions = np.arange(0, sum(plan.layout.sizes), MB)
    founder, *descendants = (plan.karyotypes[n].copies_at(positions) for n in (1, 2, 3))
    for copies in descendants:
        assert (copies == founder)[founder != 2].all()
        assert (copies != founder).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"samples": 200}, "150 cells cannot fill 200 samples"),
        ({"conditions": 2}, "Each of 2 conditions needs a sample"),
        ({"sample_effect": 0.2}, "'sample_effect' has no effect unless 'samples' is at least 2"),
        ({"samples": 4, "changed_regions": 3}, "unless 'conditions' is at least 2"),
        ({"samples": 4, "conditions": 2, "region_change": 2}, "unless 'changed_regions'"),
        ({"samples": 4, "conditions": 2, "abundance_change": 2, "types": 1}, "the only type"),
        ({"samples": 4, "conditions": 2, "changed_regions": 8, "chromosomes": "19"}, "room for 7"),
        ({"samples": 4, "conditions": 2, "changed_regions": 1, "region_size": "big"}, "'big' for"),
        ({"normal": 0.5}, "unless 'clones' is at least 1"),
        ({"clones": 2, "normal": 1}, "0 cells are left for 2 clone"),
        ({"clones": 2, "chromosomes": "18,19,X"}, "need 4 autosome.*there are 2"),
        ({"clones": 2, "clone_changes": 0}, "would not differ"),
        ({"clones": 1, "amplicon_copies": 2}, "more than the normal 2 copies"),
    ],
)
def test_bad_combinations_are_refused(tmp_path, options, message):
    with pytest.raises(scuddo.InputError, match=message):
        scuddo.simulate(tmp_path, **options)
    assert not list(tmp_path.iterdir())
