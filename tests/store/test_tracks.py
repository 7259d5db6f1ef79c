"""Tracks come back from their chunks whole, and in QC's order."""

import numpy as np
import pytest

from scuddo.store.tracks import Tracks, save_tracks


@pytest.mark.parametrize("width", [0, 1, 64, 150])
def test_sparse_and_dense_chunks_join(tmp_path, width):
    rng = np.random.default_rng(0)
    order, rows = rng.permutation(300), rng.integers(1, 256, (300, width), np.uint8)
    rows[order[:200]] *= rng.random((200, width)) < 0.1
    described = {"track": rows, "profile": rng.random((300, 4, 3), np.float32)}
    paths = [tmp_path / name for name in "abc"]
    for path, places in zip(paths, np.split(order, 3), strict=True):
        save_tracks(path, {}, {name: each[places] for name, each in described.items()}, places)
    for name, expected in described.items():
        np.testing.assert_array_equal(Tracks(paths)[name], expected, strict=True)
    assert width < 64 or paths[0].stat().st_size < 0.75 * paths[2].stat().st_size
