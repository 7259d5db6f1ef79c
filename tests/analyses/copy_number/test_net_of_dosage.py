"""Markers net of dosage, in made-up cells whose clusters are known."""

import json

import numpy as np
import pandas as pd
import pytest

from scuddo._genome.maps import Layout
from scuddo.analyses.copy_number import CopyNumber
from scuddo.store.annotation import Annotation
from scuddo.store.contacts import aggregate
from tests.analyses.support import draw_cell, genes_at, pool_cells, read_regions

pytestmark = pytest.mark.slow
MB = 10**6
LAYOUT = Layout(("chr1", "chr2", "chr3", "chrX"), (100 * MB,) * 4, MB)
CLUSTER = np.repeat([1, 2], 40)
# The first is inside the halved region of chr1, and the others are on chr2.
GENES = [("INSIDE", "chr1", 40 * MB, 44 * MB)]
GENES += [(f"G{n}", "chr2", n * MB, (n + 4) * MB) for n in range(0, 96, 8)]


def cells_with_halved(regions, extra=()):
    """Cluster 2 loses half of the contacts with an end in a region, and then gets `extra`."""
    rng, cells = np.random.default_rng(0), []
    for cluster in CLUSTER:
        cell = draw_cell(rng, int(rng.integers(6000, 20_000)), layout=LAYOUT)
        chrom = np.repeat(np.arange(4), cell.lengths)
        row, col, count = (cell.pixels[name].astype(int) for name in ("row", "col", "count"))
        if cluster == 2:
            for index, start, end in regions:
                has_end = ((start <= row) & (row < end)) | ((start <= col) & (col < end))
                count = np.where(has_end & (chrom == index), rng.binomial(count, 0.5), count)
            for first, second, ratio in extra:
                in_tile = (chrom == 0) & (row // 2 == first // 2) & (col // 2 == second // 2)
                count = np.where(in_tile, count * ratio, count)
        cells.append(aggregate(LAYOUT, chrom, row, col, count.astype(float)))
    return cells


def described(folder, cells, **options):
    folder.mkdir(exist_ok=True)
    annotation = Annotation(genes_at(GENES), genes_read=len(GENES))
    out = pool_cells(folder, cells, CLUSTER, layout=LAYOUT, annotation=annotation, **options)
    genes = pd.read_table(out / "gene_markers.tsv").query("significant")
    warnings = json.loads((out / "metrics.json").read_text())["warnings"]
    return read_regions(out / "markers.bedpe"), set(genes.gene), warnings


def test_dosage_alone_makes_no_markers_and_is_warned_of(tmp_path, monkeypatch):
    cells = cells_with_halved([(0, 25, 60), (2, 70, 85)])
    regions, genes, warnings = described(tmp_path / "net", cells)
    assert len(regions) <= 2
    assert not genes
    assert any("Clusters 1, 2 differ from the others mostly by copy" in text for text in warnings)

    monkeypatch.setattr(CopyNumber, "is_wanted", staticmethod(lambda study: False))
    regions, genes, warnings = described(tmp_path / "raw", cells)
    assert len(regions) > 30
    assert "INSIDE" in genes
    assert not any("copy number" in text for text in warnings)


def test_a_local_change_within_a_lost_segment_stays_a_marker(tmp_path):
    regions, _, _ = described(tmp_path, cells_with_halved([(0, 25, 60)], [(40, 42, 4)]))
    best = next(region for region in regions if region.cluster == 2)
    assert (best.chrom1, best.start1 // (2 * MB), best.start2 // (2 * MB)) == ("chr1", 20, 21)
    assert best.log2_fold_change == pytest.approx(2, abs=0.4)


def test_clusters_that_are_two_sexes_are_said_to_be(tmp_path):
    regions, _, warnings = described(tmp_path, cells_with_halved([(3, 0, 100)]))
    assert len(regions) <= 2
    assert sum("probably sex" in text for text in warnings) == 2
    table = pd.read_table(tmp_path / "out/cells.tsv")
    assert table.probable_sex.tolist() == ["XX"] * 40 + ["XY"] * 40
    assert set(table.clone) == {1}


def test_chunks_threads_and_order_change_nothing(tmp_path):
    cells, order = cells_with_halved([(0, 25, 60)]), np.random.default_rng(0).permutation(80)
    described(tmp_path / "a", cells, threads=1)
    described(tmp_path / "b", cells, threads=2, chunks=3, order=order)
    for name in ("cells.tsv", "copy_number/segments.tsv", "markers.bedpe"):
        assert (tmp_path / "a/out" / name).read_bytes() == (tmp_path / "b/out" / name).read_bytes()
    assert pd.read_table(tmp_path / "a/out/cells.tsv").clone.nunique() == 2
