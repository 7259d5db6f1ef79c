"""The band of expm(-X) - I for X = T A T' / sum(T A T'), from sparse A and banded T.

With G = T'T and A scaled by that sum, X^m = T A (G A)^(m-1) T'. The series is summed by Horner's
rule on `PANEL` columns at a time, so every product is sparse times narrow, and no r x r matrix
is ever formed. Sparse matrices are (indptr, indices, values), as in CSR.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from scuddo._jit import compiled
from scuddo._maps import Array

Sparse = tuple[Array, Array, Array]

_LANES = 16
PANEL = 3 * _LANES
# Smaller values are stored as zero, so that no product is denormal, which is slow.
_TINY = 1e-20
_FEWEST_TERMS = 4


@intrinsic  # type: ignore[untyped-decorator]
def _row_product(
    typing: Any, out: Any, row: Any, matrix: Any, panel: Any, factor: Any, base: Any
) -> Any:
    """out[row] = factor * matrix[row] @ panel + base[row], for a sparse matrix; base may be None.

    Written as vector instructions: Numba's own loops keep the running sum in memory rather than
    in registers.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, index = ir.VectorType(ir.FloatType(), _LANES), context.get_value_type(types.intp)
        zero = vector(None)

        def data(kind: Any, array: Any) -> Any:
            return context.make_array(kind)(context, builder, array).data

        def load(pointer: Any, position: Any) -> Any:
            return builder.load(builder.gep(pointer, [position]))

        def spread(scalar: Any) -> Any:
            first = builder.insert_element(zero, scalar, ir.IntType(32)(0))
            return builder.shuffle_vector(first, zero, ir.VectorType(ir.IntType(32), _LANES)(None))

        def vectors(argument: int, number: Any) -> list[Any]:
            """Pointers to the parts of one row of a panel."""
            start = data(signature.args[argument], arguments[argument])
            first = builder.gep(start, [builder.mul(number, index(PANEL))])
            parts = (builder.gep(first, [index(lane)]) for lane in range(0, PANEL, _LANES))
            return [builder.bitcast(part, vector.as_pointer()) for part in parts]

        def multiply_add(left: Any, right: Any, pointer: Any) -> Any:
            product = builder.fmul(left, right, flags=["contract"])
            return builder.fadd(builder.load(pointer, align=4), product, flags=["contract"])

        number = context.cast(builder, arguments[1], row, types.intp)
        indptr, columns, values = map(data, matrix, cgutils.unpack_tuple(builder, arguments[2]))
        start, stop = (
            builder.zext(load(indptr, builder.add(number, index(n))), index) for n in (0, 1)
        )
        totals = [cgutils.alloca_once_value(builder, zero) for _ in range(PANEL // _LANES)]
        with cgutils.for_range(builder, stop, start=start) as loop:
            weight = spread(load(values, loop.index))
            sources = vectors(3, builder.zext(load(columns, loop.index), index))
            for total, source in zip(totals, sources, strict=True):
                builder.store(multiply_add(weight, builder.load(source, align=4), total), total)
        scale = spread(context.cast(builder, arguments[4], factor, types.float32))
        for n, (total, target) in enumerate(zip(totals, vectors(0, number), strict=True)):
            if base == types.none:
                result = builder.fmul(scale, builder.load(total))
            else:
                result = multiply_add(scale, builder.load(total), vectors(5, number)[n])
            above = builder.fcmp_ordered(">", result, vector([_TINY] * _LANES))
            below = builder.fcmp_ordered("<", result, vector([-_TINY] * _LANES))
            builder.store(builder.select(builder.or_(above, below), result, zero), target, align=4)
        return context.get_dummy_value()

    return types.void(out, row, matrix, panel, factor, base), generate


@compiled
def _mirror(pixels: Array, column_sums: Array, a: Sparse, fill: Array) -> None:
    """Write the symmetric map of an upper triangle, divided by sum(T A T'), into `a`."""
    indptr, columns, values = a
    total = 0.0
    fill[:] = 0
    for pixel in pixels:
        i, j = pixel["row"], pixel["col"]
        fill[i] += 1
        fill[j] += i != j
        total += pixel["count"] * column_sums[i] * column_sums[j] * (1 + (i != j))
    for i in range(len(fill)):
        indptr[i + 1] = indptr[i] + fill[i]
        fill[i] = indptr[i]
    scale = 1 / total if total > 0 else 0.0
    for pixel in pixels:
        i, j = pixel["row"], pixel["col"]
        columns[fill[i]], values[fill[i]] = j, pixel["count"] * scale
        fill[i] += 1
        if i != j:
            columns[fill[j]], values[fill[j]] = i, pixel["count"] * scale
            fill[j] += 1


@compiled
def _terms(a: Sparse, gram_sums: Array, tolerance: float) -> int:
    """Terms after which the rest of the series is below `tolerance` times the norm of X.

    X has the eigenvalues of A G, which the largest row sum of |A| |G| bounds.
    """
    indptr, columns, values = a
    bound = 0.0
    for i in range(len(indptr) - 1):
        row = 0.0
        for k in range(indptr[i], indptr[i + 1]):
            row += values[k] * gram_sums[columns[k]]
        bound = max(bound, row)
    terms, rest = 1, np.exp(min(bound, 20.0)) * bound / 2
    while terms < 100 and (terms < _FEWEST_TERMS or rest > tolerance):
        terms += 1
        rest *= bound / (terms + 1)
    return terms


@compiled
def diffuse_bands(
    pixels: Array,
    starts: Array,
    stops: Array,
    t: Sparse,
    t_panels: Array,
    gram: Sparse,
    column_sums: Array,
    gram_sums: Array,
    tolerance: float,
    work: Array,
    out: Array,
) -> None:
    """Fill out (diagonals, cells, r). `t_panels` is T' by panel; `work` holds three panels."""
    bins, diagonals, r = len(column_sums), out.shape[0], out.shape[2]
    most = 0
    for cell in range(len(starts)):
        most = max(most, 2 * (stops[cell] - starts[cell]))
    a = (np.zeros(bins + 1, np.int32), np.empty(most, np.int32), np.empty(most, np.float32))
    a_ptr = a[0]
    fill = np.empty(bins, np.int32)
    u, v, band = work[0], work[1], work[2]
    for cell in range(len(starts)):
        _mirror(pixels[starts[cell] : stops[cell]], column_sums, a, fill)
        terms = _terms(a, gram_sums, tolerance)
        for p in range(len(t_panels)):
            first, source = p * PANEL, t_panels[p]
            last = min(r, first + PANEL + diagonals - 1)
            for i in range(bins):
                _row_product(u, i, a, source, 1, None)
            for m in range(terms, 1, -1):  # u <- A (T' - G u / m)
                step = np.float32(-1 / m)
                for i in range(bins):
                    if a_ptr[i + 1] > a_ptr[i]:
                        _row_product(v, i, gram, u, step, source)
                for i in range(bins):
                    _row_product(u, i, a, v, 1, None)
            for i in range(first, last):
                _row_product(band, i, t, u, -1, None)
            for w in range(diagonals):
                line = out[w, cell]
                for c in range(min(PANEL, r - w - first)):
                    line[np.uint64(first + c)] = band[np.uint64(first + c + w), np.uint64(c)]
