"""A radix sort. NumPy's takes a sixth of a whole run on AMD's Zen 4, where AVX-512 slows it."""

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._maps import Array

_DIGIT_BITS = 11


def sorted_by_bits(values: Array, low: int, bits: int) -> Array:
    """int64 `values` in the order of so many `bits`, from bit `low` up. They are overwritten."""
    passes = max(-(-bits // _DIGIT_BITS), 1)
    source, spare = values.view(np.uint64), np.empty(len(values), np.uint64)
    _sort(source, spare, low, -(-bits // passes), passes)
    return (spare if passes % 2 else source).view(np.int64)


@compiled
def _sort(source: Array, target: Array, low: int, width: int, passes: int) -> None:
    mask, one = np.uint64((1 << width) - 1), np.uint64(1)
    places = np.empty((1 << width) + 1, np.uint64)
    for n in range(passes):
        shift, places[:] = np.uint64(low + n * width), 0
        for value in source:
            places[(value >> shift & mask) + one] += one
        for digit in range(1, len(places)):
            places[digit] += places[digit - 1]
        for value in source:
            own = value >> shift & mask
            target[places[own]] = value
            places[own] += one
        source, target = target, source
