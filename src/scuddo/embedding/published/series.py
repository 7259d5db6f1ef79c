"""The band of expm(-X) - I for X = T A T' / sum(T A T'), from sparse A and banded T.

With G = T'T and A scaled by that sum, X^m = T A (G A)^(m-1) T'. The series is summed by Horner's
rule on `PANEL` columns at a time, so every product is sparse times narrow, and no r x r matrix
is ever formed. Sparse matrices are (indptr, indices, values), as in CSR.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from scuddo._compute.jit import compiled
from scuddo._genome.maps import Array

Sparse = tuple[Array, Array, Array]

_LANES = 16
PANEL = 3 * _LANES
# Smaller values are stored as zero, so that no product is denormal, which is slow.
_TINY = 1e-20
_FEWEST_TERMS = 4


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
    u, v, band = _addresses((work[0], work[1], work[2]))
    at_a, at_gram, at_t = _addresses(a), _addresses(gram), _addresses(t)
    for cell in range(len(starts)):
        _mirror(pixels[starts[cell] : stops[cell]], column_sums, a, fill)
        terms = _terms(a, gram_sums, tolerance)
        for p in range(len(t_panels)):
            first, source = p * PANEL, t_panels[p].ctypes.data
            last = min(r, first + PANEL + diagonals - 1)
            for i in range(bins):
                _row_product(u, i, at_a, source, 1, None)
            for m in range(terms, 1, -1):  # u <- A (T' - G u / m)
                step = np.float32(-1 / m)
                for i in range(bins):
                    if a_ptr[i + 1] > a_ptr[i]:
                        _row_product(v, i, at_gram, u, step, source)
                for i in range(bins):
                    _row_product(u, i, at_a, v, 1, None)
            for i in range(first, last):
                _row_product(band, i, at_t, u, -1, None)
            for w in range(diagonals):
                line = out[w, cell]
                for c in range(min(PANEL, r - w - first)):
                    line[np.uint64(first + c)] = work[2, np.uint64(first + c + w), np.uint64(c)]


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
def _addresses(arrays: Sparse) -> tuple[int, int, int]:
    return arrays[0].ctypes.data, arrays[1].ctypes.data, arrays[2].ctypes.data


@intrinsic  # type: ignore[untyped-decorator]
def _row_product(
    typing: Any, out: Any, row: Any, matrix: Any, panel: Any, factor: Any, base: Any
) -> Any:
    """out[row] = factor * matrix[row] @ panel + base[row], for a sparse matrix; base may be None.

    Arrays are given by address. This is written as vector instructions, since Numba's own loops
    keep the running sum in memory rather than in registers, and take up to twice as long.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        int32, index, vector = ir.IntType(32), ir.IntType(64), ir.VectorType(ir.FloatType(), _LANES)
        zero, number = vector(None), arguments[1]
        indptr, columns, values = (builder.extract_value(arguments[2], n) for n in range(3))

        def at(address: Any, kind: Any, position: Any) -> Any:
            return builder.gep(builder.inttoptr(address, kind.as_pointer()), [position])

        def integer(address: Any, position: Any) -> Any:
            return builder.zext(builder.load(at(address, int32, position)), index)

        def spread(scalar: Any) -> Any:
            first = builder.insert_element(zero, scalar, int32(0))
            return builder.shuffle_vector(first, zero, ir.VectorType(int32, _LANES)(None))

        def parts(address: Any, line: Any) -> list[Any]:
            """Pointers to the vectors of one row of a panel."""
            first = at(address, vector, builder.mul(line, index(PANEL // _LANES)))
            return [builder.gep(first, [index(n)]) for n in range(PANEL // _LANES)]

        def multiply_add(left: Any, right: Any, pointer: Any) -> Any:
            product = builder.fmul(left, right, flags=["contract"])
            return builder.fadd(builder.load(pointer, align=4), product, flags=["contract"])

        with builder.goto_entry_block():
            cursor, *totals = map(builder.alloca, [index] + [vector] * (PANEL // _LANES))
        for total in totals:
            builder.store(zero, total)
        builder.store(integer(indptr, number), cursor)
        stop, loop = integer(indptr, builder.add(number, index(1))), builder.append_basic_block()
        builder.branch(loop)
        builder.position_at_end(loop)
        with builder.if_then(builder.icmp_signed("<", entry := builder.load(cursor), stop)):
            weight = spread(builder.load(at(values, ir.FloatType(), entry)))
            sources = parts(arguments[3], integer(columns, entry))
            for total, source in zip(totals, sources, strict=True):
                builder.store(multiply_add(weight, builder.load(source, align=4), total), total)
            builder.store(builder.add(entry, index(1)), cursor)
            builder.branch(loop)
        scale = spread(arguments[4])
        for n, (total, target) in enumerate(zip(totals, parts(arguments[0], number), strict=True)):
            if base == types.none:
                result = builder.fmul(scale, builder.load(total))
            else:
                result = multiply_add(scale, builder.load(total), parts(arguments[5], number)[n])
            above = builder.fcmp_ordered(">", result, vector([_TINY] * _LANES))
            below = builder.fcmp_ordered("<", result, vector([-_TINY] * _LANES))
            builder.store(builder.select(builder.or_(above, below), result, zero), target, align=4)
        return number

    return types.int64(out, types.int64, matrix, panel, types.float32, base), generate
