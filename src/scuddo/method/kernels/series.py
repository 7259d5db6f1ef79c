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

from scuddo.method.kernels.jit import compiled
from scuddo.method.maps import Array

Sparse = tuple[Array, Array, Array]

PANEL = 48
# Smaller values are stored as zero, so that no product is denormal, which is slow.
_TINY = 1e-20
_FEWEST_TERMS = 4


@intrinsic  # type: ignore[untyped-decorator]
def _row_product(
    typing: Any, out: Any, row: Any, columns: Any, values: Any, start: Any, stop: Any, panel: Any
) -> Any:
    """out[row] = sum of values[k] * panel[columns[k]] over start <= k < stop.

    Written as vector instructions: Numba's own loops keep the running sum in memory rather than
    in registers.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def data(position: int) -> Any:
            array = context.make_array(signature.args[position])
            return array(context, builder, arguments[position]).data

        def index(position: int) -> Any:
            return context.cast(builder, arguments[position], signature.args[position], types.intp)

        def panel_row(position: int, number: Any) -> Any:
            first = builder.gep(data(position), [builder.mul(number, number.type(PANEL))])
            return builder.bitcast(first, vector.as_pointer())

        vector, lanes = (ir.VectorType(kind, PANEL) for kind in (ir.FloatType(), ir.IntType(32)))
        zero = vector(None)
        total = cgutils.alloca_once_value(builder, zero)
        with cgutils.for_range(builder, index(5), start=index(4)) as loop:
            column = builder.load(builder.gep(data(2), [loop.index]))
            value = builder.load(builder.gep(data(3), [loop.index]))
            first = builder.insert_element(zero, value, ir.IntType(32)(0))
            weight = builder.shuffle_vector(first, zero, lanes(None))
            source = builder.load(panel_row(6, builder.sext(column, loop.index.type)), align=4)
            term = builder.fmul(weight, source, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        result = builder.load(total)
        above = builder.fcmp_ordered(">", result, vector([_TINY] * PANEL))
        below = builder.fcmp_ordered("<", result, vector([-_TINY] * PANEL))
        kept = builder.select(builder.or_(above, below), result, zero)
        builder.store(kept, panel_row(0, index(1)), align=4)
        return context.get_dummy_value()

    return types.void(out, row, columns, values, start, stop, panel), generate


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
    a_ptr, a_columns, a_values = a
    (t_ptr, t_columns, t_values), (g_ptr, g_columns, g_values) = t, gram
    fill = np.empty(bins, np.int32)
    u, v, band = work[0], work[1], work[2]
    for cell in range(len(starts)):
        _mirror(pixels[starts[cell] : stops[cell]], column_sums, a, fill)
        terms = _terms(a, gram_sums, tolerance)
        for p in range(len(t_panels)):
            first, source = p * PANEL, t_panels[p]
            last = min(r, first + PANEL + diagonals - 1)
            for i in range(bins):
                _row_product(u, i, a_columns, a_values, a_ptr[i], a_ptr[i + 1], source)
            for m in range(terms, 1, -1):  # u <- A (T' - G u / m)
                step = np.float32(1 / m)
                for i in range(bins):
                    if a_ptr[i + 1] > a_ptr[i]:
                        _row_product(v, i, g_columns, g_values, g_ptr[i], g_ptr[i + 1], u)
                        for c in range(PANEL):
                            v[i, c] = source[i, c] - step * v[i, c]
                for i in range(bins):
                    _row_product(u, i, a_columns, a_values, a_ptr[i], a_ptr[i + 1], v)
            for i in range(first, last):
                _row_product(band, i, t_columns, t_values, t_ptr[i], t_ptr[i + 1], u)
            for w in range(diagonals):
                line = out[w, cell]
                for c in range(min(PANEL, r - w - first)):
                    line[np.uint64(first + c)] = -band[np.uint64(first + c + w), np.uint64(c)]
