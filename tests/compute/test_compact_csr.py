"""The compact sparse matrix against dense arithmetic."""

import numpy as np
import pytest
from scipy import sparse

from scuddo._compute.compact_csr import CompactCsr, assemble, in_blocks, index_type, to_bfloat16


def compact(dense):
    rows, width = sparse.csr_array(dense), dense.shape[1]
    indices = rows.indices.astype(index_type(width))
    return CompactCsr(rows.indptr.astype(np.int64), indices, to_bfloat16(rows.data), width)


@pytest.mark.parametrize("width", [1, 50, 2**16, 2**16 + 1])
def test_both_products_are_the_dense_ones(width):
    rng = np.random.default_rng(0)
    dense = rng.poisson(0.3, (7, width)).astype(np.float32)
    dense[2], dense[3, -1] = 0, 5
    matrix, right, left = compact(dense), rng.random((width, 3)), rng.random((7, 3))
    np.testing.assert_allclose(matrix.times(in_blocks(right)[0])[:, :3], dense @ right, rtol=1e-4)
    found = matrix.transposed_times(in_blocks(left)[0])
    np.testing.assert_allclose(found[:, :3], dense.T @ left, rtol=1e-5)
    with pytest.raises(ValueError, match="a block of"):
        matrix.times(right)


def test_values_of_any_size_keep_eight_bits():
    values = np.geomspace(1e-15, 1e15, 999)[None]
    np.testing.assert_allclose(compact(values).rows(0, 1).toarray(), values, rtol=2**-8)


def test_parts_of_rows_and_of_columns_are_put_together():
    rng = np.random.default_rng(0)
    dense, order, left = rng.poisson(0.5, (9, 20)), rng.permutation(9), np.arange(20) < 8
    parts = [
        (places, compact(dense[places] * columns))
        for columns in (left, ~left)
        for places in (order[:4], order[4:])
    ]
    assert np.array_equal(assemble(parts, 9, 20).rows(2, 9).toarray(), dense[2:])


def test_filtered_moments_are_those_of_the_product():
    rng = np.random.default_rng(0)
    rows = sparse.random_array((30, 80), density=0.3, rng=rng, format="csr")
    matrix = CompactCsr(
        rows.indptr.astype(np.int64), rows.indices.astype(np.uint16), to_bfloat16(rows.data), 80
    )
    filters = sparse.diags_array([1.0, -2, 0.5], offsets=[-3, 0, 1], shape=(80, 80), format="csr")
    product = (matrix.rows(0, 30) @ filters[:, ::2]).toarray()
    squares, totals = matrix.filtered_moments(filters[:, ::2])
    np.testing.assert_allclose(squares, np.square(product).sum(axis=1))
    np.testing.assert_allclose(totals, product.sum(axis=1))
