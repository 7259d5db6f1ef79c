"""Names from an RNA reference or from known markers."""

import gzip
from unittest.mock import Mock

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.ndimage import gaussian_filter1d

import scuddo
from scuddo._messages.errors import InputError
from scuddo.analyses.names import atlas
from scuddo.analyses.names.expression import Expression
from scuddo.analyses.names.matching import Evidence, match_types
from scuddo.analyses.names.reading import read_expression
from scuddo.analyses.names.signatures import combined, expression_signatures, marker_signatures
from scuddo.inputs.opening import Named
from scuddo.store.annotation import Annotation
from tests.analyses.support import draw_cell, genes_at, pool_cells

GENES = genes_at([(f"Abc{n}", "chr1", n * 10**6, n * 10**6 + 10**5) for n in range(40)])
TYPES = ["Astro", "L2/3 IT", "Oligo"]
LOGS = pd.DataFrame(
    np.random.default_rng(0).uniform(0, 9, (40, 3)).round(2),
    pd.Index([f"ABC{n}" for n in range(40)], name="gene"),
    TYPES,
)


def suggested(activity, signatures):
    return match_types([Evidence(activity, np.ones(len(activity)))], signatures).suggested()


def test_a_negative_marker_decides_between_types_that_share_their_markers():
    genes = genes_at([(f"g{n}", "chr1", n, n + 1) for n in range(1000)])
    activity = np.random.default_rng(0).normal(size=1000)
    order = genes.name[activity.argsort()].tolist()
    types = dict.fromkeys("AB", order[-5:-1])

    def names(negative):
        signatures = marker_signatures(Annotation(types=types, negative_markers=negative), genes)
        return suggested(activity, np.array(list(signatures.values())))

    assert names({}) == [0, 1]
    assert names({"A": [order[-1]]}) == [1]
    assert names({"A": [order[0]], "B": [order[700]]}) == [0]


def test_the_null_keeps_the_correlation_along_the_genome_and_a_true_match_is_found():
    rng = np.random.default_rng(0)

    def smooth(*shape):
        values = gaussian_filter1d(rng.normal(size=(*shape, 5000)), 8)
        return values / values.std()

    assert np.mean([bool(suggested(smooth(), smooth(5))) for _ in range(300)]) <= 0.05
    signatures = smooth(5)
    hits = [suggested(smooth() + 0.4 * signatures[3], signatures) == [3] for _ in range(20)]
    assert np.mean(hits) >= 0.9


def test_a_type_in_both_sources_has_one_signature():
    both = combined({"A": np.array([3.0, np.nan]), "B": np.ones(2)}, {"A": np.array([0, 1.0])})
    assert list(both) == ["A", "B"] and both["A"].tolist() == [1, 1]


def read(path, column=None):
    """The log expression of `GENES` as a frame like `LOGS`, and the line for the log."""
    prepared = read_expression(Named(path, path.name), column, GENES)
    expression = Expression(**prepared.model)
    rows = expression.rows_of(GENES)
    assert (rows >= 0).all()
    values = pd.DataFrame(expression.values[rows].astype(float), LOGS.index, expression.types)
    return values, prepared.reading


WITH_IDS = LOGS.reset_index().assign(entrez_id=range(500, 540), length=1000)
TABLES = {
    "plain": LOGS.to_csv(sep="\t"),
    "R's write.table": LOGS.to_csv(sep=" ", index_label=False, quoting=2),
    "unnamed index": LOGS.rename_axis(None).to_csv(),
    "row numbers and ids": WITH_IDS.to_csv(),
    "decimal commas": "Mean expression\n\n" + LOGS.to_csv(sep=";", decimal=","),
    "types in rows": LOGS.T.to_csv(),
    "long": LOGS.reset_index().melt("gene", var_name="Cell type").to_csv(index=False),
}


@pytest.mark.parametrize("layout", TABLES)
def test_a_table_is_read_in_any_layout(tmp_path, layout):
    (path := tmp_path / "table").write_text(TABLES[layout])
    values, reading = read(path)
    pd.testing.assert_frame_equal(values, LOGS, atol=0.01)
    assert "logarithms" in reading and "40 were matched" in reading


def test_the_depth_of_a_type_cancels_in_a_table_of_counts(tmp_path):
    (2**LOGS * [1, 30, 0.5]).to_csv(path := tmp_path / "counts.csv")
    values, reading = read(path)
    expected = np.log2(1 + 1e6 * 2**LOGS / (2**LOGS).sum())
    pd.testing.assert_frame_equal(values, expected, atol=0.01)
    assert "read as counts" in reading


def test_a_missing_value_and_an_absent_gene_count_for_no_type(tmp_path):
    (path := tmp_path / "t.csv").write_text("gene,A,B,C\nabc0,NA,1,3\nabc1,6,0,0\n")
    prepared = read_expression(Named(path, "t.csv"), None, GENES)
    signatures = expression_signatures(Expression(**prepared.model), GENES)
    np.testing.assert_equal(
        [signatures[name][:3] for name in "AC"], [[0, 4, np.nan], [1, 0, np.nan]]
    )


def test_a_column_that_is_not_read_is_named(tmp_path):
    (path := tmp_path / "t.csv").write_text("gene,A,B,C\nabc0,2,1,3 TPM\nabc1,6,0,0 TPM\n")
    assert "hold no numbers: C." in read_expression(Named(path, "t.csv"), None, GENES).notes[0]


def rna_cells(form=np.asarray):
    """Counts of 90 cells, with ids as their genes' names, and the mean of each type."""
    rng, types = np.random.default_rng(0), np.tile([*TYPES, None], 30)
    counts = rng.poisson(np.tile(np.c_[LOGS, LOGS["Astro"]].T, (30, 1))).astype(np.float32)
    obs = pd.DataFrame({"donor": ["a", "b", "c"] * 40, "cell_type": pd.Categorical(types)})
    var = pd.DataFrame({"feature_name": LOGS.index}, [f"ENSG{n:011}" for n in range(40)])
    means = pd.DataFrame(counts.T, LOGS.index).T.groupby(types).mean().T.astype(float)
    return anndata.AnnData(form(counts), obs.rename(index=str), var), means


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_an_h5ad_is_averaged_in_pieces(tmp_path, monkeypatch, form):
    monkeypatch.setattr(atlas, "_PIECE_VALUES", 700)
    cells, means = rna_cells(form)
    cells.write_h5ad(path := tmp_path / "rna.h5ad")
    values, reading = read(path)
    pd.testing.assert_frame_equal(values, np.log2(1 + 1e6 * means / means.sum()), atol=0.01)
    assert "90 cells in X, with their types in 'cell_type'" in reading
    atlas.expression_frame(cells, None).to_csv(table := tmp_path / "means.csv", index=False)
    pd.testing.assert_frame_equal(read(table)[0], values)
    assert read(path, "Donor")[0].columns.tolist() == ["a", "b", "c"]


def test_a_scaled_h5ad_is_read_from_raw_even_if_compressed(tmp_path):
    cells, means = rna_cells()
    cells.X = cells.X / 7
    cells.raw = cells
    cells = cells[:, :5].copy()
    cells.X -= cells.X.mean(axis=0)
    cells.write_h5ad(path := tmp_path / "rna.h5ad")
    path.write_bytes(gzip.compress(path.read_bytes()))
    values, reading = read(path)
    pd.testing.assert_frame_equal(values, means / 7, atol=0.01)
    assert "logarithms" in reading and "raw/X" in reading


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gene,A,B\nXyz1,1,2\n", r"none of its genes \(Xyz1\)"),
        ("gene,A\nAbc1,1\n", "2 to 500 are needed"),
        ("type,gene\nA,Abc1\n", "--known-markers"),
        ("gene,A,B\nAbc1,1,2\nAbc2,1,3\nAbc3,high,2\n", "line 4: 'high' in the column 'A'"),
        ("gene,A,B\nAbc1,1,1\n", "no gene's expression differs"),
        ("", "no rows"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, message):
    (path := tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read(path)


def test_an_h5ad_must_say_where_its_types_are_and_genes_are_needed(tmp_path):
    cells, _ = rna_cells()
    cells.obs.columns = ["donor", "mine"]
    cells.write_h5ad(path := tmp_path / "rna.h5ad")
    with pytest.raises(InputError, match="--expression-column one of: donor, mine"):
        read(path)
    with pytest.raises(InputError, match="no column 'kind'"):
        read(path, "kind")
    with pytest.raises(InputError, match="Give --genes"):
        read_expression(Named(path, "rna.h5ad"), "mine", None)


def test_a_single_group_gets_no_name_and_is_told_why(tmp_path):
    rng = np.random.default_rng(0)
    annotation = Annotation(GENES, types={"A": ["Abc1"]}, genes_read=40)
    cells = [draw_cell(rng, 500) for _ in range(6)]
    out = pool_cells(tmp_path, cells, [1] * 6, annotation=annotation)
    assert pd.read_table(out / "cluster_names.tsv").empty
    assert "only one group" in (out / "metrics.json").read_text()


@pytest.mark.slow
def test_shallow_cortex_cells_are_named_but_not_by_shuffled_genes(data, annotation, monkeypatch):
    monkeypatch.setattr("scuddo.analyses.names.match_types", matching := Mock(wraps=match_types))
    study, table = data / "lee2019_thinned", annotation / "human_cortex.expression.tsv.gz"
    result = scuddo.run(
        study / "cells.scool",
        metadata=study / "cells.tsv",
        group_column="label",
        method="refined",
        genes=annotation / "hg19.genes.bed.gz",
        expression=table,
    )
    names = result.cluster_names.query("suggested")
    assert names[["cluster", "type"]].to_numpy().tolist() == [
        ["Astro", "astrocytes"],
        ["MG", "microglia"],
        ["ODC", "oligodendrocytes"],
        ["Sst", "neurons"],
    ]
    signatures = matching.call_args.args[1]
    rng = np.random.default_rng(0)
    named = [
        bool(match_types(call.args[0], rng.permutation(signatures, axis=1)).suggested())
        for call in matching.call_args_list * 15
    ]
    assert np.mean(named) <= 0.05
