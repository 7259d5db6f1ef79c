"""Gene scores, marker genes and suggested names."""

import anndata
import numpy as np
import pandas as pd
import pytest

from scuddo._genome.maps import Layout
from scuddo.store.annotation import Annotation
from tests.analyses.support import draw_cell, genes_at, pool_cells, read_regions

FINE = Layout(("chr1", "chr2"), (40_000_000, 40_000_000), 10_000)
GENES = [
    (f"g{n}", FINE.names[n % 2], 600_000 * n + 3000, 600_000 * n + 3000 + 100_000 * (1 + n % 5))
    for n in range(60)
]
HALVES = np.arange(60) % 2 + 1


def scores_of(folder, cells, cluster, genes=GENES, **known):
    annotation = Annotation(genes_at(genes), genes_read=len(genes), **known)
    out = pool_cells(
        folder, cells, cluster, layout=FINE, resolution="1Mb", annotation=annotation, chunks=3
    )
    return anndata.read_h5ad(out / "scuddo.h5ad"), out


@pytest.mark.parametrize("depth", [30, 30_000], ids=["sparse", "dense"])
def test_a_score_is_observed_over_expected(tmp_path, depth):
    rng = np.random.default_rng(0)
    cells = [draw_cell(rng, depth, layout=FINE, extra=[(100, 103, 2)]) for _ in range(7)]
    inside = [("outer", "chr1", 1_000_000, 1_050_000), ("inner", "chr1", 1_012_000, 1_031_000)]
    genes = [
        *inside,
        ("short", "chr1", 0, 9_999),
        *((f"far{n}", "chr2", n * 10**6, n * 10**6 + 40_000) for n in range(9)),
    ]
    data, _ = scores_of(tmp_path, cells, [1] * 7, genes)
    assert "short" not in data.var_names and data.var.loc["inner", "start"] == 1_012_000
    assert isinstance(data.X, np.ndarray) == (depth > 30)
    for row, cell in enumerate(cells):
        first, last, count = (cell.pixels[name].astype(float) for name in ("row", "col", "count"))
        on_first = np.arange(len(count)) < cell.lengths[0]
        for name, low, high in (("outer", 100, 104), ("inner", 101, 103)):
            seen = count[on_first & (first >= low) & (last <= high)].sum()
            expected = sum(
                (high - low + 1 - d) * count[last - first == d].sum() / (2 * (4000 - d))
                for d in range(high - low + 1)
            )
            assert data.to_df().loc[f"cell_{row}", name] == pytest.approx(
                seen and seen / expected, 1e-5
            )


def test_depth_decay_and_length_move_no_score(tmp_path):
    rng = np.random.default_rng(0)
    cells = [draw_cell(rng, 1000 * n**4, 0.4 + n / 2, layout=FINE) for n in HALVES]
    data, out = scores_of(tmp_path, cells, HALVES)
    means = data.to_df().groupby(HALVES).mean().T.groupby(np.arange(60) % 5 > 1).mean()
    np.testing.assert_allclose(means, 1, atol=0.1)
    assert not pd.read_table(out / "gene_markers.tsv")["significant"].any()


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    """Of three clusters, the first and the second have more contacts in three genes each."""
    rng, cluster = np.random.default_rng(0), np.arange(90) % 3 + 1
    raised = {1: (2, 4, 8), 2: (12, 14, 18), 3: ()}
    cells = [
        draw_cell(rng, 5000, layout=FINE, extra=[(60 * g + 2, 60 * g + 25, 12) for g in raised[n]])
        for n in cluster
    ]
    types = {
        "first": ["g2", "g4", "g8"],
        "second": ["g12", "g14", "g18"],
        "twin of the second": ["g12", "g14", "g18"],
        "a long list": [f"g{n}" for n in range(8, 60) if n not in raised[2]],
    }
    return scores_of(tmp_path_factory.mktemp("marked"), cells, cluster, types=types)


def test_raised_genes_are_the_markers(marked):
    found = pd.read_table(marked[1] / "gene_markers.tsv")
    clear = found[found["significant"]].groupby("cluster")["gene"].apply(set).to_dict()
    assert clear == {1: {"g2", "g4", "g8"}, 2: {"g12", "g14", "g18"}}
    assert found.groupby("cluster").size().tolist() == [10, 10, 10]


def test_a_name_needs_strong_evidence_and_lists_its_rivals(marked):
    names = pd.read_table(marked[1] / "cluster_names.tsv")
    suggested = names[names["suggested"]][["cluster", "type"]].to_numpy().tolist()
    assert suggested == [[1, "first"], [2, "second"], [2, "twin of the second"]]
    assert sorted(names["markers"][0].split(",")) == ["g2", "g4", "g8"]
    types = marked[0].obs["suggested_type"].astype(object).fillna("")
    assert types.tolist() == ["first", "second or twin of the second", ""] * 30


def test_a_marker_region_names_its_genes(tmp_path):
    rng = np.random.default_rng(0)
    cells = [draw_cell(rng, 9000, layout=FINE, extra=[(150, 450, 99 * n - 98)]) for n in HALVES]
    genes = [
        ("in", "chr1", 1_999_000, 2_001_000),
        ("out", "chr1", 2_000_000, 2_500_000),
        ("x", "chr2", 0, 9_000_000),
    ]
    first = next(
        r
        for r in read_regions(scores_of(tmp_path, cells, HALVES, genes)[1] / "markers.bedpe")
        if r.cluster == 2
    )
    assert (first.start1, first.end1, first.genes1, first.genes2) == (1e6, 2e6, "in", ".")
