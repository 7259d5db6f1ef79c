"""Insulation and boundaries on real cells: against cooltools, at CTCF sites, and in random halves.

python -m benchmarks.domains
"""

import tempfile
from pathlib import Path
from typing import Any

import cooler
import cooltools
import numpy as np
import pandas as pd

import scuddo
from benchmarks.datasets import DATA
from benchmarks.measure import print_table

_BIN = ["chrom", "start", "end"]
_RUN: dict[str, Any] = {"method": "refined", "resolution": "1Mb", "no_report": True, "k": 1}
_SOURCES = {"nagano2017": "cells", "zhou2024_chr1": "cells.pairs.gz", "lee2019": "cells.scool"}
_SEEDS = 20


def run(name: str, out: Path, **options: Any) -> scuddo.Result:
    genome = "mm9" if name == "nagano2017" else None
    return scuddo.run(DATA / name / _SOURCES[name], outdir=out, genome=genome, **_RUN | options)


def against_cooltools(stem: Path, sites: Path) -> dict[str, float]:
    """One group's files against `cooltools insulation`, and the enrichment of `sites` in both.

    That is their mean number in a boundary's bin, over that in a bin with a score.
    """
    track = pd.read_table(f"{stem}.insulation.bedGraph", names=[*_BIN, "score"])
    ours = pd.read_table(f"{stem}.boundaries.bed", names=[*_BIN, "name", "strength"])
    size = int((track["end"] - track["start"]).max())
    theirs = cooltools.insulation(cooler.Cooler(f"{stem}.mcool::resolutions/{size}"), [10 * size])
    theirs = theirs.astype({"chrom": str}).rename(
        columns=lambda name: name.removesuffix(f"_{10 * size}")
    )
    peaks = pd.read_table(sites, header=None, usecols=[0, 1, 2])
    counts = peaks.groupby([peaks[0], (peaks[1] + peaks[2]) // 2 // size * size]).size()

    def density(bins: pd.DataFrame) -> float:
        return float(counts.reindex(pd.MultiIndex.from_frame(bins[_BIN[:2]]), fill_value=0).mean())

    both, called = track.merge(theirs), theirs[theirs["is_boundary"]]
    usual = density(theirs.dropna(subset="log2_insulation_score"))
    return {
        "bin size": size,
        "r": both["score"].corr(both["log2_insulation_score"]),
        "boundaries": len(ours),
        "enrichment": density(ours) / usual,
        "cooltools' boundaries": len(called),
        "cooltools' enrichment": density(called) / usual,
    }


def _recovered(out: Path) -> tuple[float, float]:
    """The share of one half's boundaries within two bins of the other's, and that by chance."""
    tables = [
        pd.read_table(out / f"pooled/group_{half}.boundaries.bed", header=None) for half in "ab"
    ]
    fewer, more = sorted(tables, key=len)
    size = max((each[2] - each[1]).max() for each in tables)
    same = fewer[0].to_numpy()[:, None] == more[0].to_numpy()
    apart = (fewer[1] + fewer[2]).to_numpy()[:, None] / 2 - (more[1] + more[2]).to_numpy() / 2
    found, shifted = ((same & (np.abs(apart + n * size) <= 2 * size)).any(axis=1) for n in (0, 50))
    return found.mean(), shifted.mean()


def random_halves(name: str, label: str | None, work: Path) -> list[object]:
    """Cut one type in two, and count the seeds in which a boundary differs."""
    cells = pd.read_table(DATA / name / "cells.tsv", dtype=str)
    cells, false, recovered = cells[cells["label"] == label] if label else cells, 0, []
    sheet, out = work / "halves.tsv", work / "halves"
    cells.to_csv(listed := work / "listed.tsv", sep="\t", index=False)
    for seed in range(_SEEDS):
        halves = np.random.default_rng(seed).permutation(np.resize(["a", "b"], len(cells)))
        cells.assign(half=halves).to_csv(sheet, sep="\t", index=False)
        run(name, out, metadata=sheet, cells=listed, group_column="half", resume=True)
        false += len(pd.read_table(out / "boundary_differences.tsv")) > 0
        recovered.append(_recovered(out))
    shares = (f"{share:.0%}" for share in np.mean(recovered, axis=0))
    return [f"`{name}`, {label or 'all'}", len(cells), f"{false} of {_SEEDS}", *shares]


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="scuddo-") as folder:
        work = Path(folder)
        run("nagano2017", work / "all")
        found = against_cooltools(
            work / "all/pooled/cluster_1", DATA.parent / "annotation/mm9.ctcf.bed.gz"
        )
        print_table("`nagano2017`", list(found), [[f"{value:.5g}" for value in found.values()]])
        types = (("zhou2024_chr1", "Excitatory"), ("lee2019", "ODC"), ("nagano2017", None))
        header = ["type", "cells", "seeds with a difference", "found in both halves", "by chance"]
        print_table(
            "Random halves", header, (random_halves(name, label, work) for name, label in types)
        )


if __name__ == "__main__":
    main()
