"""The manual's recipe for loops, run as it is written on a pseudobulk map of ours."""

import re
from pathlib import Path

import numpy as np
import pytest

from scuddo._genome.maps import Layout
from scuddo.store.contacts import aggregate
from tests.analyses.support import pool_cells

LAYOUT = Layout(("chr1",), (6_000_000,), 10_000)
LOOPS = [(100, 130), (250, 300), (420, 445)]


def draw(rng):
    steps = np.arange(300)
    distance = rng.choice(steps, 60_000, p=1 / (steps + 1) / (1 / (steps + 1)).sum())
    first = rng.integers(LAYOUT.bins[0] - distance)
    near = np.repeat(LOOPS, 12, axis=0) + rng.normal(0, 0.5, (36, 2)).round().astype(int)
    row, column = np.r_[first, near[:, 0]], np.r_[first + distance, near[:, 1]]
    return aggregate(LAYOUT, 0 * row, row, column, np.ones(len(row)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_recipe_finds_planted_loops_and_piles_them_up(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    out = pool_cells(
        tmp_path, [draw(rng) for _ in range(10)], [1] * 10, layout=LAYOUT, resolution=10**6
    )
    out.rename(tmp_path / "results")
    manual = (Path(__file__).parents[2] / "docs/domains.md").read_text("utf-8")
    (recipe,) = re.findall(r"(?s)```python\n(.*?)```", manual.partition("## Loops")[2])
    monkeypatch.chdir(tmp_path)
    exec(recipe, found := {})
    called = found["loops"][["start1", "start2"]].to_numpy() // LAYOUT.resolution
    np.testing.assert_allclose(sorted(called.tolist()), LOOPS, atol=1)
    assert found["pile_up"].shape == (21, 21) and found["pile_up"][10, 10] > 3
