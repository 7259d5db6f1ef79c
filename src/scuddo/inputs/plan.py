"""The plans of a run: which task reads which files, how, and onto which bins."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scuddo.inputs.cells import Cell
from scuddo.inputs.formats.model import Recipe, Source, stated, tupled
from scuddo.inputs.genome.reference import Reference
from scuddo.store.records import load_document, save_document

# The rows of one chunk, which takes about three bytes for each. In between, the size of a chunk
# and the number of chunks grow alike.
_CHUNK_ROWS = (4_000_000, 64_000_000)
_LEAST_CELLS = 200
# A pipeline task stages every file that it reads.
_MOST_FILES = 1000

# Each is a chromosome's index in the layout, a start from 0, and an end; or two of those.
Regions = Sequence[Sequence[int]]


class Read(NamedTuple):
    """The one pass over the listing's file number `file`, which messages call `name`.

    Each of `cells` is a place in the roster, and a name within the file. A table has none, as
    its cells show only when it is read. `rows` is an estimate.
    """

    file: int
    name: str
    recipe: Recipe
    cells: list[tuple[int, str | None]]
    rows: int


@dataclass(frozen=True)
class Plan:
    """One task. Its parts can be read side by side, and each gives a chunk.

    A part that has tables gives a chunk for every `chunk_rows` rows, or `chunk_size` cells.
    """

    number: int
    reference: Reference
    parts: list[list[Read]]
    chunk_rows: int
    chunk_size: int | None
    blacklist: Regions = ()

    @property
    def files(self) -> list[int]:
        """The files to hand to `ingest`, in order, by their index in the listing."""
        return list(dict.fromkeys(read.file for part in self.parts for read in part))


def make_plans(
    names: Sequence[str],
    sources: Mapping[int, Source],
    recipes: Mapping[tuple[int, str], Recipe],
    cells: Sequence[Cell],
    reference: Reference,
    chunk_size: int | None,
) -> list[Plan]:
    """Cut the work by its size, never by the machine. All cells of a file go to one plan."""
    by_file: dict[int, list[int]] = {}
    for number, cell in enumerate(cells):
        by_file.setdefault(cell.parts[0].file, []).append(number)
    rows = np.array([sum(sources[part.file].rows for part in cell.parts) for cell in cells], float)
    tables = {file: source.rows for file, source in sources.items() if source.recipe.has_cells}
    total = rows.sum() + sum(tables.values())
    chunk_rows = int(np.clip(math.sqrt(total * 1e6), *_CHUNK_ROWS))
    chunks = min(-(-len(cells) // _LEAST_CELLS), math.ceil(math.sqrt(len(cells) / 50)))
    # The share of a chunk that each cell is.
    shares = np.maximum(rows / chunk_rows, chunks / max(len(cells), 1))
    if chunk_size:
        shares[:] = 1 / chunk_size

    def reads(numbers: Sequence[int]) -> list[Read]:
        by_file: dict[tuple[int, str], Read] = {}
        for number in numbers:
            for file, member, group in cells[number].parts:
                read = Read(file, names[file], recipes[file, group], [], 0)
                by_file.setdefault((file, group), read).cells.append(
                    (number, sources[file].member(member))
                )
        return [
            read._replace(rows=sources[read.file].rows * len(read.cells))
            for read in by_file.values()
        ]

    files, tasks = list(by_file.values()), []
    staged = [len({part.file for n in numbers for part in cells[n].parts}) for numbers in files]
    sizes = np.maximum([shares[numbers].sum() for numbers in files], np.divide(staged, _MOST_FILES))
    for group in _even_groups(sizes):
        numbers = [number for file in group for number in files[file]]
        # Only the cells of a file of many are left to be cut, as small files were.
        parts = (
            _even_groups(shares[numbers])
            if len(numbers) > len(group)
            else [list(range(len(numbers)))]
        )
        tasks.append([reads([numbers[n] for n in part]) for part in parts])
    whole = [Read(file, names[file], recipes[file, ""], [], size) for file, size in tables.items()]
    sizes = np.maximum([read.rows / chunk_rows for read in whole], 1 / _LEAST_CELLS)
    # A large table has a task to itself, which then holds a bounded part of it in memory.
    tasks += [[[read]] for read, size in zip(whole, sizes, strict=True) if size > 0.5]
    small = [read for read, size in zip(whole, sizes, strict=True) if size <= 0.5]
    tasks += [[[small[n] for n in group]] for group in _even_groups(sizes[sizes <= 0.5])]
    return [Plan(n, reference, parts, chunk_rows, chunk_size) for n, parts in enumerate(tasks)]


def _even_groups(sizes: np.typing.NDArray[np.float64]) -> list[list[int]]:
    """Runs of indices whose sizes have about equal sums, as few as keep those near 1."""
    if not len(sizes):
        return []
    ends, count = sizes.cumsum(), max(math.ceil(sizes.sum() - 1e-6), 1)
    cuts = np.searchsorted(ends - sizes / 2, ends[-1] * np.arange(1, count) / count - 1e-9)
    return [run.tolist() for run in np.split(np.arange(len(sizes)), cuts) if len(run)]


def save_plan(path: Path, plan: Plan) -> Path:
    parts = [[read._replace(recipe=stated(read.recipe)) for read in part] for part in plan.parts]  # type: ignore[arg-type]
    nested = {"files": plan.files, "reference": plan.reference.as_dict(), "parts": parts}
    return save_document(path, "plan", vars(plan) | nested)


def load_plan(path: Path) -> Plan:
    stored = load_document(path, "plan")
    del stored["files"]
    stored["reference"] = Reference.from_dict(stored["reference"])
    stored["parts"] = [
        [
            Read(file, name, Recipe(**tupled(recipe)), list(tupled(cells)), rows)
            for file, name, recipe, cells, rows in part
        ]
        for part in stored["parts"]
    ]
    return Plan(**stored)
