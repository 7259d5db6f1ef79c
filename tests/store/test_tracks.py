"""Tracks come back the same, however they were cut into files."""

import numpy as np
import pytest

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Layout
from scuddo.embedding.refined.scales import choose_scales
from scuddo.embedding.refined.tracks import count_tracks
from scuddo.store import tracks as store
from tests.embedding.test_refined import MB, SETTINGS, contacts_of
from tests.helpers import random_map


@pytest.mark.parametrize(("chromosomes", "held"), [(3, 0), (9, 2**30)])
def test_files_by_chromosome_and_by_cells_give_the_same_bytes(
    chromosomes, held, tmp_path, monkeypatch
):
    monkeypatch.setattr(store, "HELD_TRACK_BYTES", held)
    rng, every = np.random.default_rng(0), [*range(chromosomes)]
    layout = Layout(tuple(map(str, every)), (30 * MB,) * chromosomes, MB)
    maps = np.array([[random_map(rng, 30, 60) for _ in every] for _ in range(5)])
    scales, paths = choose_scales(layout, SETTINGS), []

    def counted(places, chosen):
        cells = contacts_of(layout.take(chosen), maps[places][:, chosen])
        return count_tracks(cells.lengths, cells.pixels, scales, chosen)

    for chromosome in reversed(every):
        for places in (np.array([4, 1]), np.array([0, 3, 2])):
            paths.append(tmp_path / f"{len(paths)}.npz")
            part, meta = counted(places, [chromosome]), {"chromosomes": [chromosome]}
            store.save_tracks(paths[-1], part, places, len(scales.bands), meta)
    found, whole = store.load_tracks(paths, 5, tmp_path)[0], counted(np.arange(5), every)
    assert np.array_equal(found.profile(), whole.profile())
    for at in np.ndindex(len(scales.bands), FOLDS):
        np.testing.assert_equal(vars(found.matrix(*at)), vars(whole.matrix(*at)))
