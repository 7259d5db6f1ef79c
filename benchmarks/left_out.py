"""The refined method on the real sets: with a study left out, streamed, and in random batches."""

from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated, Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import typer
from sklearn.metrics import adjusted_rand_score

from benchmarks import in_memory
from benchmarks.datasets import DATA, MEGABASE, NAMES, PAIRS, THINNED, data_set
from benchmarks.measure import print_table
from scuddo._genome.maps import Array, Layout
from scuddo.clustering import refit
from scuddo.embedding.refined import profile, weights
from scuddo.embedding.refined.method import embed_contacts
from scuddo.store.contacts import Contacts

_SETTINGS = in_memory.refined_settings()
# The constants that were tuned. Each of the embedding's is doubled in turn, with every ridge.
_DOUBLED: dict[str, Any] = {
    "none": nullcontext,
    "shrinkage": partial(patch.object, weights, "SHRINKAGE", 2 * weights.SHRINKAGE),
    "profile": partial(patch.object, profile, "SHARED", 2 * profile.SHARED),
}
_RIDGES = (refit.RIDGE / 2, refit.RIDGE, 2 * refit.RIDGE)
_CHOICES = [f"{doubled}, {ridge}" for doubled in _DOUBLED for ridge in _RIDGES]
_OURS, _BATCHES = f"none, {refit.RIDGE}", 3


def trials(data: Path, name: str, work: Path) -> Iterator[tuple[Contacts, Array]]:
    """Cells and labels: subsamples of 90% or thinnings, ten under 200 cells and else three."""
    size = 10_000 if name in PAIRS else MEGABASE
    whole = data_set(data, "lee2019" if name in THINNED else name)
    for seed in range(10 if len(whole.rows) < 200 else 3):
        cells = whole.thinned(name, seed, work) if name in THINNED else whole
        table = dict(np.load(cells.pixels(work, size)))
        bins = table.pop("bins")
        rows = np.array(range(len(cells.rows)) if name in THINNED else cells.subsample(seed))
        kept = np.isin(table["cell"], rows)
        table = {key: column[kept] for key, column in table.items()}
        table["cell"] = np.searchsorted(rows, table["cell"])
        layout = Layout(tuple(map(str, range(len(bins)))), tuple((bins * size).tolist()), size)
        yield in_memory.contacts_of(table, layout), np.array(cells.labels)[rows]


def _scores(contacts: Contacts, labels: Array, seed: int) -> dict[str, float]:
    """ARI for each choice of the constants, and at scuddo's own for each other path."""
    k, clusterings = len(set(labels)), dict[str, Array]()
    for doubled, change in _DOUBLED.items():
        with change():
            fused = embed_contacts(contacts, _SETTINGS)
        start, tested, points = in_memory.starts(fused, k, _SETTINGS)
        given = start, tested, points, fused.features, fused.depth, None, _SETTINGS
        for ridge in _RIDGES:
            with patch.object(refit, "RIDGE", ridge):
                clusterings[f"{doubled}, {ridge}"] = refit.refined_clusters(*given)
        if doubled == "none":
            batches = np.random.default_rng(seed).permutation(len(labels)) % _BATCHES
            clusterings["before the refit"] = start
            clusterings["random batches"] = in_memory.clusters(fused, k, _SETTINGS, batches)
    few = in_memory.refined_settings(landmarks=max(len(labels) // 3, 30))
    clusterings["streamed"] = in_memory.clusters(embed_contacts(contacts, few), k, few)
    return {key: adjusted_rand_score(labels, clusters) for key, clusters in clusterings.items()}


def _best(ari: dict[str, pd.DataFrame], but: str = "") -> str:
    """The choice with the highest mean over studies, of each study's mean over its sets."""
    sets = pd.DataFrame({name: scores[_CHOICES].mean() for name, scores in ari.items()}).T
    studies = sets.groupby(lambda name: name.partition("_")[0]).mean()
    return str(studies.drop(but.partition("_")[0], errors="ignore").mean().idxmax())


def main(
    data: Annotated[Path, typer.Option(help="Folder of the labelled sets.")] = DATA,
    work: Annotated[Path, typer.Option(help="Empty it after a change.")] = Path("work/left_out"),
) -> None:
    """Print the table of other paths and of left-out studies in docs/accuracy.md."""
    work.mkdir(parents=True, exist_ok=True)
    ari, rows = {}, []
    for name in NAMES:
        if not (path := work / f"{name}.csv").exists():
            by_trial = [_scores(*trial, n) for n, trial in enumerate(trials(data, name, work))]
            pd.DataFrame(by_trial).to_csv(path, index=False)
        ari[name] = pd.read_csv(path)
    paths = ("before the refit", "streamed", "random batches")
    for name, scores in ari.items():
        chosen, means = _best(ari, name), scores.mean()
        ours = f"{means[_OURS]:.2f} ± {scores[_OURS].std(ddof=0):.2f}"
        spread = f"{means[_CHOICES].min():.2f} to {means[_CHOICES].max():.2f}"
        rows.append([name, ours, *(f"{means[n]:.2f}" for n in (*paths, chosen)), chosen, spread])
    head = ["set", "as it is", *paths, "study left out", "doubled, ridge", "over all choices"]
    print_table(f"ARI. All studies together choose: {_best(ari)}", head, rows)


if __name__ == "__main__":
    typer.run(main)
