"""The tasks of imputation: one for each chromosome, which is cut by cells too if it is large."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Layout
from scuddo.store.counts import Counts
from scuddo.store.kept import KeptCells
from scuddo.store.records import load_document, save_document

# What one task takes, unless a single chunk is more. They bound the tracks that it holds.
MOST_CELLS, MOST_PIXELS = 20_000, 100_000_000
# Shares of the genome: under the first a sequence is a scaffold, and those fill groups of the
# second, which is an average chromosome of a mammal. Human chr21 has 1.6%.
_SCAFFOLD, _GROUP = 0.01, 0.04


def chromosome_groups(layout: Layout) -> list[list[int]]:
    """Each chromosome alone, and then the small scaffolds in groups, by their index in `layout`."""
    shares = np.divide(layout.sizes, sum(layout.sizes))
    small = np.flatnonzero(shares < _SCAFFOLD)
    group = (shares[small].cumsum() - shares[small]) // _GROUP
    alone = [[chromosome] for chromosome in np.flatnonzero(shares >= _SCAFFOLD).tolist()]
    return alone + [small[group == each].tolist() for each in np.unique(group)]


def chromosome_file(group: int, chunk: str) -> str:
    return f"chromosome_{group:03d}.{chunk}.npz"


class Imputation(NamedTuple):
    """One task: what the log calls it, the names of its files, and how much they hold."""

    name: str
    files: list[str]
    cells: int
    pixels: int


def plan_imputations(counts: Counts, kept: KeptCells) -> list[Imputation]:
    """The tasks, which between them have each chromosome in use of each kept cell once."""
    cells = np.bincount(kept.chunk, minlength=len(kept.chunks))
    pixels = counts["group_pixels"].reshape(len(kept.chunks), -1)
    tasks = []
    for number, group in enumerate(chromosome_groups(counts.stored)):
        names = [name for name in counts.stored.take(group).names if name in kept.stored.names]
        if not names:
            continue
        runs: list[list[int]] = []
        for chunk in np.flatnonzero(cells).tolist():
            more = [*runs[-1], chunk] if runs else []
            if (
                more
                and cells[more].sum() <= MOST_CELLS
                and pixels[more, number].sum() <= MOST_PIXELS
            ):
                runs[-1] = more
            else:
                runs.append([chunk])
        name = names[0] + f" and {len(names) - 1} more" * (len(names) > 1)
        tasks += [
            Imputation(
                name + f", part {part} of {len(runs)}" * (len(runs) > 1),
                [chromosome_file(number, kept.chunks[chunk]) for chunk in run],
                int(cells[run].sum()),
                int(pixels[run, number].sum()),
            )
            for part, run in enumerate(runs, 1)
        ]
    return tasks


def save_imputations(path: Path, tasks: list[Imputation]) -> Path:
    return save_document(path, "imputations", {"tasks": [task._asdict() for task in tasks]})


def load_imputations(path: Path) -> list[Imputation]:
    return [Imputation(**task) for task in load_document(path, "imputations")["tasks"]]
