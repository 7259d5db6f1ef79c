"""The tutorial runs as it is written, and finds what it says.

To draw its pictures anew, run this with `--basetemp DIR`, and copy them to `docs/images`.
"""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.slow
def test_the_tutorial_names_the_types_and_draws_its_pictures(tmp_path, monkeypatch):
    page, found = (DOCS / "tutorial.md").read_text("utf-8"), {}
    monkeypatch.chdir(tmp_path)
    for block in re.findall(r"(?s)```python\n(.*?)```", page):
        exec(block, found)
    plt.close("all")
    result, truth = found["result"], pd.read_table("simulated/cells.tsv", index_col="cell")["label"]
    assert (result.metrics["k"], result.metrics["supported"]) == (3, True)
    assert len(result.embedding) == pytest.approx(len(truth), abs=2)
    assert (result.cells["suggested_type"].reindex(truth.index) == truth).mean() > 0.95
    assert found["counts"].shape == (100, 100)
    shown = set(re.findall(r"images/(\w+\.png)", page))
    assert shown == {path.name for path in tmp_path.glob("*.png")}
