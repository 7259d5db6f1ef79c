"""Stored pixels come back as plain counting gives them, at any coarser bins."""

from collections import Counter

import numpy as np
import pytest

from scuddo.store.packing import BETWEEN_BIT, pack, unpack


@pytest.mark.parametrize("factor", [1, 3, 100])
@pytest.mark.parametrize("counts", [(1,), (0, 1, 2, 300, 2**25), (0.25, 1, 1.5)], ids=str)
def test_pixels_are_sorted_added_up_and_coarsened(factor, counts):
    rng = np.random.default_rng(factor)
    sizes, bins = [0, 1, 150, 0, 5000, 3], 70_000
    first = rng.integers(bins, size=sum(sizes)) // rng.choice([1, 500], sum(sizes))
    second = np.minimum(first + rng.geometric(rng.choice([0.5, 1e-4], len(first))) - 1, bins - 1)
    between, values = rng.random(len(first)) < 0.3, rng.choice(counts, len(first))
    bin_of = np.arange(bins, dtype=np.int32) // factor
    bin_of[600:900] = -1
    expected = [Counter() for _ in range(2 * len(sizes))]
    sections = 2 * np.repeat(np.arange(len(sizes)), sizes) + between
    for section, i, j, value in zip(sections, bin_of[first], bin_of[second], values, strict=True):
        if value and min(i, j) >= 0:
            expected[section][i, j] += value

    keys = between * BETWEEN_BIT | first << 32 | second
    packed = pack(np.cumsum(sizes), keys, values.astype(np.float32))
    lengths, pixels = unpack(packed.data, packed.pixels.ravel(), bin_of)
    for own, wanted in zip(np.split(pixels, lengths.cumsum()[:-1]), expected, strict=True):
        assert [pixel[:2] for pixel in own.tolist()] == sorted(wanted)
        assert own["count"] == pytest.approx([wanted[key] for key in sorted(wanted)], rel=1e-6)
    assert packed.take(np.array([4])).data.tobytes() in packed.data.tobytes()
    assert len(packed.data) == packed.sizes.sum() < 10 * len(keys)
