"""Products of a matrix of bytes, with and without its zeros."""

import numpy as np
import pytest

from scuddo.embedding.refined.products import FAINT, ByteMatrix, in_lanes


@pytest.mark.parametrize("filled", [0, 0.1, 0.9])
@pytest.mark.parametrize("shape", [(1, 1), (2, 63), (5, 0), (1030, 193), (7, 700), (600, 64)])
def test_products_are_numpys(shape, filled):
    rng = np.random.default_rng(0)
    dense = (rng.integers(FAINT + 1, 256, shape) * (rng.random(shape) < filled)).astype(np.uint8)
    if filled and len(dense) > 4:
        dense[-1] = 255
    factors = rng.random(len(dense), np.float32)
    matrix, scaled = ByteMatrix(dense), dense * factors[:, None].astype(float)
    for multiply, expected in ((matrix.times, scaled), (matrix.transposed_times, scaled.T)):
        columns = rng.random((expected.shape[1], 35))
        found = np.hstack(list(multiply(in_lanes(columns), factors)))
        np.testing.assert_allclose(found[:, :35], expected @ columns, rtol=1e-4)
        assert not found[:, 35:].any()


def test_a_sparse_matrix_leaves_out_faint_entries_and_a_dense_one_does_not():
    rows, ones = np.full((100, 1000), FAINT, np.uint8), np.ones(100, np.float32)
    rows[:, :10] = 255
    column = in_lanes(np.ones((1000, 1)))
    assert ByteMatrix(rows).nbytes < rows.nbytes / 20
    assert (ByteMatrix(rows).times(column, ones)[0, :, 0] == 2550).all()
    rows[:, :900] = 255
    assert (ByteMatrix(rows).times(column, ones)[0, :, 0] == rows.sum(axis=1)).all()
