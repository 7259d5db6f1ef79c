"""The tasks of imputation: one for each chromosome, which is cut by cells too if it is large."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Layout
from scuddo.store.counts import Counts
from scuddo.store.kept import KeptCells
from scuddo.store.records import load_document, save_document

# The most that one task takes, unless a single chunk has more. This bounds its memory.
MOST_CELLS, MOST_PIXELS = 20_000, 100_000_000
# A sequence of under 1% of the genome counts as a scaffold (human chr21 has 1.6%). Scaffolds are
# grouped into tasks of 4% of the genome, which is an average chromosome of a mammal.
_SCAFFOLD, _GROUP = 0.01, 0.04


def chromosome_groups(layout: Layout) -> list[list[int]]:
    """Each chromosome alone, and then the small scaffolds in groups, by their index in `layout`."""
    shares = np.divide(layout.sizes, sum(layout.sizes))
    small = np.flatnonzero(shares < _SCAFFOLD)
    group = (shares[small].cumsum() - shares[small]) // _GROUP
    alone = [[chromosome] for chromosome in np.flatnonzero(shares >= _SCAFFOLD).tolist()]
    return alone + [small[group == number].tolist() for number in np.unique(group)]


def chromosome_file(group: int, chunk: str) -> str:
    return f"chromosome_{group:03d}.{chunk}.npz"


class Imputation(NamedTuple):
    """One task: its name in the log, its chromosomes, its files, and how much those hold."""

    name: str
    chromosomes: list[str]
    files: list[str]
    cells: int
    pixels: int


def plan_imputations(counts: Counts, kept: KeptCells) -> list[Imputation]:
    """The tasks of imputation. Every used chromosome of every kept cell is in exactly one."""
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
        tasks += [
            Imputation(
                _task_name(names) + f", part {part} of {len(runs)}" * (len(runs) > 1),
                names,
                [chromosome_file(number, kept.chunks[chunk]) for chunk in run],
                int(cells[run].sum()),
                int(pixels[run, number].sum()),
            )
            for part, run in enumerate(runs, 1)
        ]
    return tasks


def join_parts(tasks: Sequence[Imputation]) -> list[Imputation]:
    """The tasks as they would be if no chromosome were cut by cells."""
    by_chromosomes: dict[tuple[str, ...], list[Imputation]] = {}
    for task in tasks:
        by_chromosomes.setdefault(tuple(task.chromosomes), []).append(task)
    return [
        Imputation(
            _task_name(chromosomes),
            list(chromosomes),
            [file for part in parts for file in part.files],
            sum(part.cells for part in parts),
            sum(part.pixels for part in parts),
        )
        for chromosomes, parts in by_chromosomes.items()
    ]


def _task_name(chromosomes: Sequence[str]) -> str:
    others = len(chromosomes) - 1
    return f"{chromosomes[0]} and {others} more" if others else chromosomes[0]


def save_imputations(path: Path, tasks: list[Imputation]) -> Path:
    return save_document(path, "imputations", {"tasks": [task._asdict() for task in tasks]})


def load_imputations(path: Path) -> list[Imputation]:
    return [Imputation(**task) for task in load_document(path, "imputations")["tasks"]]
