"""Accuracy on the labelled sets: both methods, two baselines, and peers."""

import json
import logging
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score, roc_auc_score

import scuddo
from benchmarks import datasets
from benchmarks.datasets import DATA, MEGABASE, NAMES, PAIRS, PEERS, THINNED, DataSet, data_set
from benchmarks.measure import print_table
from benchmarks.peers import clusters

_METHODS = ("scuddo", "refined")
_SEEDS, _SUBSAMPLES = range(3), range(10)
_OWN_TOOLS = {
    "baseline": "plain baseline",
    "profile": "distance profile",
    "innerproduct": "InnerProduct",
}
_INSTALLED_TOOLS = {"snapatac2": "SnapATAC2", "bandnorm": "BandNorm"}
_PAPER_TOOLS = {
    "schicluster": "scHiCluster",
    "hicrep": "HiCRep with MDS",
    "fast_higashi": "Fast-Higashi",
}
_SIZES = {"1 Mb": MEGABASE, "100 kb": 100_000}
_WHOLE = [name for name in NAMES if name not in THINNED]

# Cells, and the rows and the seed of each run on them.
Trial = tuple[DataSet, list[tuple[list[int], int]]]
# (ARI, NMI) of each run, by set.
Scores = dict[str, list[tuple[float, float]]]


def _spread(values: Any) -> str:
    return f"{np.mean(values):.3f} ± {np.std(values):.3f}"


def _scored(truth: Any, found: Any) -> tuple[float, float]:
    nmi = normalized_mutual_info_score(truth, found, average_method="geometric")
    return adjusted_rand_score(truth, found), nmi


class Accuracy:
    def __init__(self, data: Path, work: Path, names: Sequence[str] = NAMES) -> None:
        self.names, self.fine = names, [name for name in names if name in PAIRS]
        self.sets, self.work = [data_set(data, name) for name in _WHOLE], work

    def _run(self, cells: DataSet, rows: list[int] | None = None, **options: Any) -> scuddo.Result:
        fixed = {"k": cells.k, "no_qc": True, "no_report": True, "outdir": self.work / "out"}
        given: dict[str, Any] = {**cells.options(self.work, rows), **fixed, **options}
        return scuddo.run(**given)

    def _trials(self, name: str) -> list[Trial]:
        """Ten subsamples of nine tenths of the cells, or three thinnings of all."""
        if name in THINNED:
            lee = self.sets[_WHOLE.index("lee2019")]
            every = list(range(len(lee.rows)))
            return [(lee.thinned(name, n, self.work), [(every, n)]) for n in _SEEDS]
        cells = self.sets[_WHOLE.index(name)]
        return [(cells, [(cells.subsample(n), n) for n in _SUBSAMPLES])]

    def _ours(self, **options: Any) -> Scores:
        def score(cells: DataSet, rows: list[int], seed: int) -> tuple[float, float]:
            metrics = self._run(cells, rows, seed=seed, resamples=2, **options).metrics
            return metrics["ari"], metrics["nmi"]

        return {
            name: [score(cells, *job) for cells, jobs in self._trials(name) for job in jobs]
            for name in (self.fine if "resolution" in options else self.names)
        }

    def _theirs(self, tool: str, python: Path, resolution: int) -> Scores:
        """Scores are kept in the work folder, as no change to scuddo moves them."""
        scores = {name: self.work / f"{tool}_{name}_{resolution}.json" for name in NAMES}
        names = self.names if resolution == MEGABASE else self.fine
        line = [str(python), str(PEERS), "cluster", tool]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(line, text=True, **pipes) as peer:
            assert peer.stdin
            assert peer.stdout
            for name in (name for name in names if not scores[name].exists()):
                found = []
                for cells, jobs in self._trials(name):
                    pixels = cells.pixels(self.work, resolution)
                    print(json.dumps([str(pixels), cells.k, jobs]), file=peer.stdin, flush=True)
                    for (rows, _), own in zip(
                        jobs, json.loads(peer.stdout.readline()), strict=True
                    ):
                        found.append(_scored(np.array(cells.labels)[rows], own))
                scores[name].write_text(json.dumps(found))
        return {name: json.loads(scores[name].read_text()) for name in names}

    def _papers(self, tool: str, python: Path) -> Scores:
        """These are slow, so each embeds a set once, whole, and only the first of its thinnings."""
        scores = {}
        for name in self.names:
            cells, jobs = self._trials(name)[0]
            if not (path := self.work / f"{tool}_{name}.npy").exists():
                line = [python, PEERS.with_name("paper_peers.py"), tool, cells.pixels(self.work)]
                subprocess.run([*map(str, [*line, cells.k, path])], check=True, stdout=sys.stderr)
            points, truth = np.load(path), np.array(cells.labels)
            scores[name] = [_scored(truth[n], clusters(points[n], cells.k, s)) for n, s in jobs]
        return scores

    def scores(self, ours: bool, peers: bool, paper_peers: Path | None) -> None:
        table = {}
        for method in _METHODS if ours else ():
            table[f"`{method}`"] = self._ours(method=method)
        if ours:
            table["`scuddo`, 100 kb"] = self._ours(method="scuddo", resolution="100kb")
            table["`refined`, 1 Mb"] = self._ours(method="refined", resolution="1Mb")
        for tool, title in (_OWN_TOOLS | (_INSTALLED_TOOLS if peers else {})).items():
            own = tool in _OWN_TOOLS
            python = Path(sys.executable) if own else datasets.install_peers(self.work)
            for size, resolution in _SIZES.items():
                table[f"{title}, {size}"] = self._theirs(tool, python, resolution)
        if paper_peers:
            table |= {name: self._papers(tool, paper_peers) for tool, name in _PAPER_TOOLS.items()}
        for column, score in enumerate(("ARI", "NMI")):
            rows = [
                [title]
                + [_spread(np.array(own[n])[:, column]) if n in own else "" for n in self.names]
                for title, own in table.items()
            ]
            print_table(f"{score}, over ten subsamples or three thinnings", ["", *self.names], rows)

    def _by_method(self, title: str, entry: Callable[[DataSet, str], str]) -> None:
        rows = ([f"`{m}`", *(entry(cells, m) for cells in self.sets)] for m in _METHODS)
        print_table(title, ["", *_WHOLE], rows)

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
            ari = {entry["k"]: entry["ari"] for entry in every["clusterings"]}
            picks = [evidence[name].idxmax() for name in ("stability", "eigengap", "silhouette")]
            yield from (f"{k} ({ari[k]:.2f})" for k in (cells.k, *picks))
            yield f"{chosen['k']} ({chosen['ari']:.2f})"
            published = self._run(cells, k=None).metrics
            yield f"{published['k']} ({published['ari']:.2f})"

        names = ["labels", "stability", "eigengap", "silhouette", "chosen", "chosen with `scuddo`"]
        rows = zip(names, *map(column, self.sets), strict=True)
        print_table("k (and its ARI) by each measure, with `refined`", ["", *_WHOLE], rows)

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
        print_table("ARI with other settings, seed 0", ["", *_WHOLE], rows)

    def batches(self) -> None:
        folder = scuddo.simulate(self.work / "batches", cells=300, batches=2, batch_effect=0.2)
        simulated: dict[str, Any] = {
            "input": folder / "cells.scool",
            "metadata": folder / "cells.tsv",
            "k": 3,
        }
        lee = self.sets[_WHOLE.index("lee2019")]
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
    sets: Annotated[list[str] | None, typer.Argument(help="Score only these sets.")] = None,
    data: Annotated[Path, typer.Option(help="Folder of the labelled sets.")] = DATA,
    work: Annotated[Path, typer.Option(help="Scratch folder.")] = Path("work/bench"),
    peers: Annotated[bool, typer.Option(help="Install and run SnapATAC2 and BandNorm.")] = True,
    ours: Annotated[bool, typer.Option(help="Run scuddo, and not only the others.")] = True,
    paper_peers: Annotated[
        Path | None, typer.Option(help="A Python with scHiCluster, scHiCTools and Fast-Higashi.")
    ] = None,
) -> None:
    """Print the tables of docs/accuracy.md."""
    if unknown := set(sets or []) - set(NAMES):
        raise typer.BadParameter(f"no set is called {unknown.pop()}")
    logging.getLogger("scuddo").setLevel(logging.ERROR)
    work.mkdir(parents=True, exist_ok=True)
    accuracy = Accuracy(data, work.resolve(), sets or NAMES)
    accuracy.scores(ours, peers, paper_peers)
    if sets or not ours:
        return
    accuracy.landmarks()
    accuracy.choice()
    accuracy.confidence()
    accuracy.batches()
    accuracy.others()


if __name__ == "__main__":
    typer.run(main)
