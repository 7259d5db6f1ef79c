"""`--covariates`, the cell cycle as a continuum, and splits that follow libraries or samples."""

import gzip

import numpy as np
import pytest
from scipy.stats import spearmanr

import scuddo
from scuddo._messages.errors import InputError
from scuddo._settings import parse_settings
from scuddo.clustering.scores import adjusted_rand_index
from scuddo.outputs.formats.tsv import read_table, write_table
from scuddo.stages._covariates import check_covariate_names, check_covariates, design_matrix
from scuddo.store.manifest import Manifest
from tests.clustering.support import cloud, covariates_of, grown, simulated, without_k

CELLS = [f"cell_{n}" for n in range(40)]
COLUMNS = {
    "Sex": ["f", "m"] * 20,
    "age": ["NA", *map(str, range(39))],
    "typo": ["twelve", *map(str, range(39))],
    "tissue": ["brain"] * 39 + [""],
    "empty": [""] * 40,
    "plate": [f"p{n // 2}" for n in range(40)],
}
MANIFEST = Manifest(CELLS, COLUMNS, None, None, [], None)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("agee", "no column 'agee'.*'age'"),
        ("cellcycles", "no column 'cellcycles'.*cell_cycle"),
        ("typo", "40 categories among 40 cells.*'twelve'"),
        ("tissue", "the same value"),
        ("empty", "no values"),
    ],
)
def test_an_unusable_covariate_is_refused(name, words):
    with pytest.raises(InputError, match=words):
        check_covariates(MANIFEST, parse_settings({"covariates": f"sex,cell_cycle,{name}"}))


def test_names_are_checked_leniently_before_the_columns_are_certain():
    settings = parse_settings({"covariates": "Library,age"})
    check_covariate_names(["age"], settings, possible=["library"])
    with pytest.raises(InputError, match="no column 'Library'"):
        check_covariate_names(["age"], settings)


def test_the_design_spans_categories_numbers_and_missing_values():
    def design(names):
        return design_matrix(
            MANIFEST, CELLS[::-1], np.zeros((40, 2)), parse_settings({"covariates": names})
        )

    terms, age = design("sex,age")[::-1], np.arange(-1.0, 39)
    for effect in (np.arange(40) % 2, age * (age >= 0), age**2 * (age >= 0), age < 0):
        assert np.allclose(terms @ np.linalg.lstsq(terms, effect)[0], effect)
    assert np.linalg.matrix_rank(terms) == 6
    with pytest.raises(InputError, match="would leave little of 40 cells"):
        design("plate,age")


@pytest.mark.slow
def test_a_strong_cell_cycle_hides_two_types_unless_it_is_a_covariate():
    rng = np.random.default_rng(0)
    sample, phases = simulated(cells=300, types=2, chromosomes="1,2,3,4,5,6,7,8"), rng.random(300)
    fused = sample.with_cycle(phases, rng)[0].fused()
    designs = None, covariates_of(fused, "cell_cycle"), covariates_of(fused, "phase", phase=phases)
    plain, by_shares, by_phase = (
        adjusted_rand_index(sample.labels, without_k(fused, design)[1].cluster)
        for design in designs
    )
    assert plain < 0.5
    assert by_shares > plain + 0.15
    assert by_phase >= 0.95


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("shape", ["line", "ring"])
def test_a_cycle_starts_where_near_contacts_are_fewest_and_runs_forwards(shape, direction):
    rng = np.random.default_rng(0)
    phase = rng.random(200)
    angle = direction * 2 * np.pi * phase + 1
    places = (
        8 * np.column_stack([np.cos(angle), np.sin(angle)])
        if shape == "ring"
        else 3 * angle[:, None]
    )
    tree = grown(cloud(places))
    (continuum,) = tree.continua(0.5 + 0.3 * phase + rng.normal(0, 0.03, 200))
    assert continuum.follows_cell_cycle
    assert spearmanr(continuum.positions, phase).statistic > 0.85
    assert not tree.continua(rng.random(200))[0].follows_cell_cycle


@pytest.fixture(scope="module")
def two_donors(tmp_path_factory):
    """Two types in two donors, whose difference is the larger. No column is called `batch`."""
    folder = tmp_path_factory.mktemp("donors")
    options = {"types": 2, "batches": 2, "batch_effect": 0.3, "difference": 0.08}
    scuddo.simulate(folder, cells=120, chromosomes="1,2,3,4,5", **options)
    sheet = read_table(folder / "cells.tsv")
    table = {"cell": sheet["cell"], "label": sheet["label"], "donor": sheet["batch"]}
    write_table(folder / "cells.tsv", table)
    return {"input": folder / "cells.scool", "metadata": folder / "cells.tsv", "no_qc": True}


@pytest.mark.slow
@pytest.mark.parametrize(("method", "k"), [("refined", None), ("refined", 2), ("scuddo", 2)])
@pytest.mark.usefixtures("clusters_only")
def test_a_category_leaves_the_embedding_and_the_groups(two_donors, method, k):
    result = scuddo.run(**two_donors, method=method, k=k, covariates="donor", threads=1)
    assert result.metrics["ari"] > 0.9
    assert (result.metrics["covariates"], result.metrics["subclusters"]) == (["donor"], 2)
    means = result.embedding.groupby(result.cells.donor).mean()
    assert np.abs(means.diff().iloc[1]).max() < 0.05


@pytest.mark.slow
@pytest.mark.usefixtures("clusters_only")
def test_a_split_between_samples_is_the_first_warning(two_donors):
    metrics = scuddo.run(**two_donors, method="refined", sample_column="donor", threads=1).metrics
    assert metrics["ari"] < 0.6
    assert metrics["serious_warnings"] == 1
    assert "coincides with samples" in metrics["warnings"][0]
    assert "--batch-column donor" in metrics["warnings"][0]


def test_a_misspelt_covariate_stops_the_run_before_contacts_are_read(two_donors, monkeypatch):
    monkeypatch.setattr("scuddo.running.reading.ingest", lambda *_: pytest.fail("read contacts"))
    with pytest.raises(InputError, match="no column 'doner'"):
        scuddo.run(**two_donors, covariates="doner")


@pytest.mark.slow
@pytest.mark.parametrize("bias", [0.3, 0])
@pytest.mark.usefixtures("clusters_only")
def test_one_cell_line_in_two_files_is_warned_of_if_the_files_differ(tmp_path, bias):
    options = {"types": 1, "batches": 2, "batch_effect": bias, "depth": 3000, "noise": 0}
    scuddo.simulate(tmp_path, cells=80, format="pairs", chromosomes="16,17,18,19", **options)
    sheet = read_table(tmp_path / "cells.tsv")
    batch_of = dict(zip(sheet["cell"], sheet["batch"], strict=True))
    with gzip.open(tmp_path / "cells.pairs.gz", "rt") as file:
        lines = file.read().splitlines()
    (tmp_path / "files").mkdir()
    for batch in set(sheet["batch"]):
        own = [line for line in lines if line[0] == "#" or batch_of[line.split()[-1]] == batch]
        (tmp_path / "files" / f"{batch}.pairs").write_text("\n".join(own) + "\n")
    metrics = scuddo.run(tmp_path / "files", method="refined", threads=1).metrics
    warnings = [text for text in metrics["warnings"] if "--batch-column library" in text]
    assert (metrics["k"], len(warnings)) == ((2, 1) if bias else (1, 0))
