"""The refined method on the real sets: with a study left out, streamed, and in random batches."""

import itertools
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any
from unittest.mock import patch

import numpy as np
import typer
from sklearn.metrics import adjusted_rand_score

from benchmarks import in_memory
from benchmarks.datasets import DATA, MEGABASE, NAMES, PAIRS, THINNED, data_set
from benchmarks.measure import print_table
from scuddo._maps import Array, Layout
from scuddo.clustering import refit
from scuddo.embedding.refined import kernels, profile, weights
from scuddo.embedding.refined.method import embed_contacts
from scuddo.store.contacts import Contacts

_SETTINGS = in_memory.refined_settings()
# The constants that follow from no noise model and were tuned, and the values tried.
_OF_EMBEDDING = {(weights, "SHRINKAGE"): (0.5, 1.0), (profile, "SHARED"): (0.5, 1.0)}
_REFIT = (0.15, 0.3, 0.6)
_BATCHES = 3

Choice = tuple[float, ...]


def _trials(data: Path, name: str, work: Path) -> Iterator[tuple[Contacts, Array]]:
    """Cells and labels: subsamples of 90% or thinnings, ten under 200 cells and else three."""
    size = 10_000 if name in PAIRS else MEGABASE
    whole = data_set(data, "lee2019" if name in THINNED else name)
    for seed in range(10 if len(whole.rows) < 200 else 3):
        cells = whole.thinned(name, seed, work) if name in THINNED else whole
        table = dict(np.load(cells.pixels(work, size)))
        bins = table.pop("bins")
        rows = np.array(range(len(cells.rows)) if name in THINNED else cells.subsample(seed))
        kept = np.isin(table["cell"], rows)
        table = {key: each[kept] for key, each in table.items()}
        table["cell"] = np.searchsorted(rows, table["cell"])
        layout = Layout(tuple(map(str, range(len(bins)))), tuple((bins * size).tolist()), size)
        yield in_memory.contacts_of(table, layout), np.array(cells.labels)[rows]


def _scores(contacts: Contacts, labels: Array, seed: int) -> dict[Any, float]:
    """ARI for each choice of the constants, and at scuddo's own for each other path."""
    k, found = len(set(labels)), dict[Any, Array]()
    for values in itertools.product(*_OF_EMBEDDING.values()):
        with ExitStack() as stack:
            for (module, name), value in zip(_OF_EMBEDDING, values, strict=True):
                stack.enter_context(patch.object(module, name, value))
            fused = embed_contacts(contacts, _SETTINGS)
        start, tested, points = in_memory.starts(fused, k, _SETTINGS)
        for value in _REFIT:
            with patch.object(refit, "RIDGE", value):
                given = fused.features, fused.depth, None, _SETTINGS
                found[*values, value] = refit.refined_clusters(start, tested, points, *given)
        if values == _own()[:-1]:
            batches = np.random.default_rng(seed).permutation(len(labels)) % _BATCHES
            found["before the refit"] = start
            found["random batches"] = in_memory.clusters(fused, k, _SETTINGS, batches)
    with patch.object(kernels, "SAMPLE", max(len(labels) // 3, 30)):
        found["streamed"] = in_memory.clusters(embed_contacts(contacts, _SETTINGS), k, _SETTINGS)
    return {key: adjusted_rand_score(labels, each) for key, each in found.items()}


def _own() -> Choice:
    return (*(getattr(module, name) for module, name in _OF_EMBEDDING), refit.RIDGE)


def _best(ari: dict[str, dict[Any, float]], choices: list[Choice], but: str = "") -> Choice:
    """The choice with the highest mean over studies, of each study's mean over its sets."""
    studies = {name[:5] for name in ari} - {but[:5]}

    def mean(choice: Choice) -> float:
        sets = ([ari[name][choice] for name in ari if name.startswith(each)] for each in studies)
        return float(np.mean([np.mean(each) for each in sets]))

    return max(choices, key=mean)


def main(
    data: Annotated[Path, typer.Option(help="Folder of the labelled sets.")] = DATA,
    work: Annotated[Path, typer.Option(help="Scratch folder.")] = Path("work/bench"),
) -> None:
    """Print the table of other paths and of left-out studies in docs/accuracy.md."""
    work.mkdir(parents=True, exist_ok=True)
    ari, rows = {}, []
    for name in NAMES:
        each = [_scores(*trial, n) for n, trial in enumerate(_trials(data, name, work))]
        ari[name] = {key: float(np.mean([scores[key] for scores in each])) for key in each[0]}
    choices = [*itertools.product(*_OF_EMBEDDING.values(), _REFIT)]
    paths = ("before the refit", "streamed", "random batches")
    for name, scores in ari.items():
        chosen, every = _best(ari, choices, name), [scores[choice] for choice in choices]
        shown = [f"{scores[key]:.2f}" for key in (_own(), *paths, chosen)]
        rows.append([name, *shown, str(chosen), f"{min(every):.2f} to {max(every):.2f}"])
    head = ["set", "as it is", *paths, "study left out", "its choice", "over all choices"]
    print_table(f"ARI. scuddo has {_own()}; all studies choose {_best(ari, choices)}", head, rows)


if __name__ == "__main__":
    typer.run(main)
