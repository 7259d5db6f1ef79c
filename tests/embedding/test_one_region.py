"""Studies of one region, as from capture or imaging, whose folds are cut where the contacts are."""

import numpy as np
import pytest

import scuddo
from scuddo._genome.folds import FOLDS, choose_cuts, fold_of
from scuddo._genome.maps import Layout
from scuddo.embedding.linear import leading_eigenpairs

MB = 10**6
LAYOUT = Layout(tuple("abcdefghij"), (60 * MB,) * 10, MB)


def test_a_whole_genome_keeps_the_default_folds():
    assert choose_cuts(LAYOUT, np.random.default_rng(0).poisson(50, 600)) is None


@pytest.mark.parametrize("stray", [0, 1])
def test_a_region_is_cut_into_folds_with_equally_many_contacts(stray):
    coverage = np.full(600, stray)
    coverage[140:144] = 10_000
    cuts = choose_cuts(LAYOUT, coverage)
    folds = fold_of(LAYOUT.sizes, 2, np.arange(20 * MB, 24 * MB, 10_000), cuts)
    assert np.allclose(np.bincount(folds), 400 / FOLDS, rtol=0.05)


def test_a_kernel_of_zeros_has_eigenvalues_of_zero():
    values, vectors = leading_eigenpairs(lambda columns: 0 * columns, 600, 20, 4)
    assert (values.tolist(), vectors.shape) == ([0] * 20, (600, 20))


def write_region(folder, start, stop):
    """520 cells on chr19. Each of two types has its own alternating compartments of 100 kb."""
    rng, lines = np.random.default_rng(0), []
    signs = rng.choice([-1, 1], (2, 1000))
    for cell in range(520):
        ends = np.sort(rng.integers(start, stop, (400, 2)))
        first, second = signs[cell % 2, ends // 100_000].T
        for one, other in ends[(first > 0) & (second > 0) | (rng.random(400) < 0.2)]:
            lines.append(f".\tchr19\t{one}\tchr19\t{other}\t+\t+\tcell_{cell}\n")
    header = (
        "## pairs format v1.0\n#chromsize: chr19 61431566\n"
        "#columns: readID chrom1 pos1 chrom2 pos2 strand1 strand2 cell\n"
    )
    (folder / "region.pairs").write_text(header + "".join(lines))
    labels = "".join(f"cell_{cell}\ttype_{cell % 2}\n" for cell in range(520))
    (folder / "cells.tsv").write_text("cell\tlabel\n" + labels)
    return {"input": folder / "region.pairs", "metadata": folder / "cells.tsv", "no_qc": True}


@pytest.mark.slow
def test_types_are_found_and_described_in_one_region(tmp_path):
    files = write_region(tmp_path, 20 * MB, 24 * MB)
    result = scuddo.run(**files, method="refined", outdir=tmp_path / "out", no_report=True)
    assert (result.metrics["k"], result.metrics["supported"]) == (2, True)
    assert result.metrics["ari"] > 0.95
    assert len((tmp_path / "out/markers.bedpe").read_text().splitlines()) > 1


@pytest.mark.slow
@pytest.mark.parametrize(("start", "stop"), [(20 * MB, 24 * MB), (20_300_000, 20_800_000)])
@pytest.mark.usefixtures("clusters_only")
def test_the_published_method_runs_on_one_region_even_within_one_bin(tmp_path, start, stop):
    result = scuddo.run(**write_region(tmp_path, start, stop), diagonals=2, threads=1)
    assert result.metrics["cells_kept"] == 520
    assert np.isfinite(result.embedding.to_numpy()).all()
