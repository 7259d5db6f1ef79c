"""Accuracy on the labelled sets: both methods, a plain baseline, and peers from PyPI."""

import json
import logging
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score, roc_auc_score

import scuddo
from benchmarks.datasets import DATA, NAMES, PEERS, DataSet, data_set, install_peers
from benchmarks.measure import print_table

_METHODS = ("scuddo", "refined")
_SEEDS, _SUBSAMPLES = range(3), range(10)
_TOOLS = {"baseline": "plain baseline", "snapatac2": "SnapATAC2", "bandnorm": "BandNorm"}

# (ARI, NMI) of each seed on all cells, then of each subsample.
Scores = list[tuple[float, float]]


def _spread(values: Any) -> str:
    return f"{np.mean(values):.3f} ± {np.std(values):.3f}"


class Accuracy:
    def __init__(self, data: Path, work: Path) -> None:
        self.sets, self.work = [data_set(data, name) for name in NAMES], work

    def _run(self, cells: DataSet, rows: list[int] | None = None, **options: Any) -> scuddo.Result:
        fixed = {"k": cells.k, "no_qc": True, "no_report": True, "outdir": self.work / "out"}
        given: dict[str, Any] = {**cells.options(self.work, rows), **fixed, **options}
        return scuddo.run(**given)

    def _jobs(self, cells: DataSet) -> list[tuple[list[int], int]]:
        every = list(range(len(cells.rows)))
        return [(every, seed) for seed in _SEEDS] + [(cells.subsample(n), n) for n in _SUBSAMPLES]

    def _ours(self, cells: DataSet, method: str) -> Scores:
        runs = (
            self._run(cells, rows, method=method, seed=seed) for rows, seed in self._jobs(cells)
        )
        return [(each.metrics["ari"], each.metrics["nmi"]) for each in runs]

    def _theirs(self, cells: DataSet, tool: str, python: Path) -> Scores:
        jobs, pixels = self._jobs(cells), cells.write_pixels(self.work / "pixels.npz")
        line = [str(word) for word in (python, PEERS, tool, pixels, cells.k)]
        found = json.loads(subprocess.check_output(line, input=json.dumps(jobs), text=True))
        truths = [np.array(cells.labels)[rows] for rows, _ in jobs]
        return [
            (
                adjusted_rand_score(truth, own),
                normalized_mutual_info_score(truth, own, average_method="geometric"),
            )
            for truth, own in zip(truths, found, strict=True)
        ]

    def scores(self, peers: bool) -> None:
        python = install_peers(self.work) if peers else Path(sys.executable)
        table = {f"`{m}`": [self._ours(cells, m) for cells in self.sets] for m in _METHODS}
        for tool in _TOOLS if peers else ["baseline"]:
            table[_TOOLS[tool]] = [self._theirs(cells, tool, python) for cells in self.sets]
        runs = {"all cells, over seeds": slice(len(_SEEDS)), "subsamples": slice(len(_SEEDS), None)}
        for column, score in enumerate(("ARI", "NMI")):
            for title, part in runs.items():
                rows = [
                    [name, *(_spread(np.array(own)[part, column]) for own in sets)]
                    for name, sets in table.items()
                ]
                print_table(f"{score}, {title}", ["", *NAMES], rows)

    def _by_method(self, title: str, entry: Callable[[DataSet, str], str]) -> None:
        rows = ([f"`{m}`", *(entry(cells, m) for cells in self.sets)] for m in _METHODS)
        print_table(title, ["", *NAMES], rows)

    def landmarks(self) -> None:
        def entry(cells: DataSet, method: str) -> str:
            third: dict[str, Any] = {"method": method, "landmarks": len(cells.rows) // 3}
            return _spread([self._run(cells, seed=n, **third).metrics["ari"] for n in _SEEDS])

        self._by_method("ARI with a third of the cells as landmarks", entry)

    def confidence(self) -> None:
        def entry(cells: DataSet, method: str) -> str:
            table = self._run(cells, method=method).cells
            usual = table.groupby("cluster").label.transform(lambda own: own.mode()[0])
            wrong = table.label != usual
            if not wrong.any():
                return "none wrong"
            return f"{roc_auc_score(wrong, -table.stability):.2f} ({wrong.sum()} wrong)"

        self._by_method("Area under the ROC curve of low stability for a wrong label", entry)

    def choice(self) -> None:
        def column(cells: DataSet) -> Iterator[str]:
            chosen = self._run(cells, method="refined", k=None).metrics
            evidence = pd.read_csv(self.work / "out/k_selection.tsv", sep="\t", index_col="k")
            every = self._run(cells, method="refined", k=list(evidence.index)).metrics
            ari = {each["k"]: each["ari"] for each in every["clusterings"]}
            picks = [evidence[name].idxmax() for name in ("stability", "eigengap", "silhouette")]
            yield from (f"{k} ({ari[k]:.2f})" for k in (cells.k, *picks))
            yield f"{chosen['k']} ({chosen['ari']:.2f})"
            published = self._run(cells, k=None).metrics
            yield f"{published['k']} ({published['ari']:.2f})"

        names = ["labels", "stability", "eigengap", "silhouette", "chosen", "chosen with `scuddo`"]
        rows = zip(names, *map(column, self.sets), strict=True)
        print_table("k (and its ARI) by each measure, with `refined`", ["", *NAMES], rows)

    def others(self) -> None:
        ways: dict[str, dict[str, Any]] = {
            "default QC": {"no_qc": False},
            "Leiden": {"clusterer": "leiden"},
            "k-means on V": {"cluster_on": "embedding"},
        }

        def entry(cells: DataSet, **options: Any) -> str:
            try:
                metrics = self._run(cells, **options).metrics
            except scuddo.InputError:
                return "too few cells"
            dropped = metrics["cells_kept"] < metrics["cells"]
            return f"{metrics['ari']:.2f}" + (
                f" ({metrics['cells_kept']} cells)" if dropped else ""
            )

        rows = (
            [f"`{method}`, {name}", *(entry(cells, method=method, **way) for cells in self.sets)]
            for method in _METHODS
            for name, way in ways.items()
        )
        print_table("ARI with other settings, seed 0", ["", *NAMES], rows)

    def batches(self) -> None:
        folder = scuddo.simulate(self.work / "batches", cells=300, batches=2, batch_effect=0.2)
        simulated: dict[str, Any] = {
            "input": folder / "cells.scool",
            "metadata": folder / "cells.tsv",
            "k": 3,
        }
        lee = self.sets[NAMES.index("lee2019")]
        rows = []
        for name, given in (("lee2019", {}), ("simulated", simulated)):
            for method in _METHODS:
                both = [
                    self._run(lee, method=method, batch_column=column, **given).metrics
                    for column in (None, "batch")
                ]
                mixing = " → ".join(f"{each['batch']['mixing']:.2f}" for each in both)
                ari = " → ".join(f"{each['ari']:.2f}" for each in both)
                rows.append((name, f"`{method}`", mixing, ari))
        print_table("Before and after Harmony", ["cells", "method", "batch mixing", "ARI"], rows)


def main(
    data: Annotated[Path, typer.Option(help="Folder of the labelled sets.")] = DATA,
    work: Annotated[Path, typer.Option(help="Scratch folder.")] = Path("work/bench"),
    peers: Annotated[bool, typer.Option(help="Install and run SnapATAC2 and BandNorm.")] = True,
) -> None:
    """Print the tables of docs/accuracy.md."""
    logging.getLogger("scuddo").setLevel(logging.ERROR)
    work.mkdir(parents=True, exist_ok=True)
    accuracy = Accuracy(data, work.resolve())
    accuracy.scores(peers)
    accuracy.landmarks()
    accuracy.choice()
    accuracy.confidence()
    accuracy.batches()
    accuracy.others()


if __name__ == "__main__":
    typer.run(main)
