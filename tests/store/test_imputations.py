"""How imputation is cut into tasks, and that the cut changes no result."""

import numpy as np
import pytest

from scuddo._genome.maps import Layout
from scuddo.store import imputations
from scuddo.store.imputations import chromosome_groups, load_imputations


def test_chromosomes_stand_alone_and_scaffolds_share_tasks():
    sizes = (10**8,) * 5 + (10**6,) * 300
    groups = chromosome_groups(Layout(tuple(f"s{n}" for n in range(305)), sizes, 10**5))
    assert groups[:5] == [[n] for n in range(5)]
    assert sorted(n for group in groups for n in group) == list(range(305))
    assert 10 <= len(groups) <= 25


@pytest.mark.slow
@pytest.mark.parametrize("method", ["scuddo", "refined"])
def test_a_chromosome_that_is_cut_by_cells_gives_the_same(run, method, monkeypatch, tmp_path):
    options = {"method": method, "diagonals": 2, "chunk_size": 30}
    whole = run(**options)
    monkeypatch.setattr(imputations, "MOST_CELLS", 60)
    cut = run(**options, outdir=tmp_path)
    tasks = load_imputations(tmp_path / ".scuddo-work/qc/imputations.json")
    assert [task.name for task in tasks[:2]] == ["chr1, part 1 of 2", "chr1, part 2 of 2"]
    assert [task.cells for task in tasks] == [60, 30] * 3
    np.testing.assert_array_equal(cut.embedding, whole.embedding)
