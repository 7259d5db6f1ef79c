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
    page, variables = (DOCS / "tutorial.md").read_text("utf-8"), {}
    monkeypatch.chdir(tmp_path)
    for block in re.findall(r"(?s)```python\n(.*?)```", page):
        exec(block, variables)
    plt.close("all")
    result, truth = (
        variables["result"],
        pd.read_table("simulated/cells.tsv", index_col="cell")["label"],
    )
    assert (result.metrics["k"], result.metrics["supported"]) == (3, True)
    assert len(result.embedding) == pytest.approx(len(truth), abs=2)
    suggested = result.cells["suggested_type"].reindex(truth.index)
    assert (suggested == truth.replace("type_3", "")).mean() > 0.95
    groups = variables["named"].metrics["description"]["groups"]
    assert [group["name"][:7] for group in groups] == ["cluster", "type_1", "type_2"]
    assert variables["counts"].shape == (100, 100)
    shown = set(re.findall(r"images/(\w+\.png)", page))
    assert shown == {path.name for path in tmp_path.glob("*.png")}
