"""Names, labels, order, chunks and threads never reach the embedding."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import sparse

import scuddo

WAYS = [
    pytest.param({"method": method, "landmarks": landmarks}, id=f"{method}-{landmarks}")
    for method in ("scuddo", "refined")
    for landmarks in (None, 40)
]


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_shuffled_renamed_unlabelled_cells_in_memory_give_the_same_result(run, arrays, way):
    from_files = run(threads=2, chunk_size=7, **way)
    names, maps = arrays
    order = np.random.default_rng(0).permutation(len(names))
    shuffled = {name: stack[order] for name, stack in reversed(maps.items())}
    in_memory = scuddo.run_arrays(shuffled, k=3, no_qc=True, threads=1, **way)
    rows = [names[n] for n in order]
    assert from_files.metrics["ari"] > 0.8
    assert np.array_equal(in_memory.embedding, from_files.embedding.loc[rows])
    for column in ("cluster", "stability"):
        assert list(in_memory.cells[column]) == list(from_files.cells[column][rows])


def test_sparse_triangles_equal_dense_squares(arrays):
    dense = {"chr1": arrays[1]["chr1"][:20]}
    lower = {"chr1": [sparse.csr_matrix(np.tril(each)) for each in dense["chr1"]]}
    first, second = (scuddo.run_arrays(maps, k=2, no_qc=True) for maps in (dense, lower))
    assert_frame_equal(first.embedding, second.embedding)


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_copies_of_a_cell_share_its_result(arrays, way):
    maps = {name: np.concatenate([stack, stack[:30]]) for name, stack in arrays[1].items()}
    result = scuddo.run_arrays(maps, k=5, no_qc=True, **way)
    assert np.array_equal(result.embedding[:30], result.embedding[90:])
    assert list(result.cells.cluster[:30]) == list(result.cells.cluster[90:])
    assert any("30 cells have exactly" in warning for warning in result.metrics["warnings"])
