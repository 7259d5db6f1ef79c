"""The tutorial on conditions runs as it is written, and finds what it says.

To draw its pictures anew, run this with `--basetemp DIR`, and copy them to `docs/images`.
"""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from typer.testing import CliRunner

from scuddo.cli.main import app

DOCS = Path(__file__).parents[3] / "docs"


@pytest.mark.slow
def test_the_tutorial_finds_the_changed_regions_and_draws_them(tmp_path, monkeypatch):
    page, names = (DOCS / "tutorial_conditions.md").read_text("utf-8"), {}
    monkeypatch.chdir(tmp_path)
    for block in re.findall(r"(?s)```python\n(.*?)```", page):
        exec(block, names)
    plt.close("all")
    result, found, best = names["result"], names["found"], names["best"]
    assert result.metrics["k"] == 2
    assert set(found["group"]) == {best.group}
    assert result.condition_abundance["q_value"].min() > 0.05
    truth = pd.read_table("simulated/changed_regions.bedpe").rename(columns={"#chrom1": "chrom1"})
    pairs = truth.reset_index().merge(found, on="chrom1", suffixes=("", "_found"))
    inside = pairs.query("start1 <= start1_found < end1 and start2 <= start2_found < end2")
    assert inside["index"].nunique() == 3
    titles = [axes.get_title() for axes in names["axes"][0]]
    assert [title.split(":")[0] for title in titles] == [
        f"Cluster {best.group}, {condition}" for condition in ("control", "treated")
    ]
    shown = set(re.findall(r"images/(\w+\.png)", page))
    assert shown == {path.name for path in tmp_path.glob("*.png")}
    assert all((DOCS / "images" / name).is_file() for name in shown)

    command = re.search(r"scuddo plot results (.*)", page)[1]
    drawn = CliRunner().invoke(app, ["plot", str(result.folder), *shlex.split(command)])
    assert drawn.exit_code == 0
    assert len(list(tmp_path.glob("chr18*.png"))) == 1
