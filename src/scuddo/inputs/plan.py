"""The plan of one chunk: which cells to read from which files, how, and onto which bins."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from scuddo.inputs.formats.model import Recipe, stated, tupled
from scuddo.inputs.genome.reference import Reference
from scuddo.store.records import load_document, save_document


class Read(NamedTuple):
    """One pass over the listing's file number `file`, which messages call `name`.

    Each of `cells` is a place in the chunk, a name within the file, and the lines that hold it.
    """

    file: int
    name: str
    recipe: Recipe
    cells: list[tuple[int, str | None, tuple[int, int] | None]]


@dataclass(frozen=True)
class Plan:
    number: int
    reference: Reference
    cells: list[str]
    reads: list[Read]

    @property
    def files(self) -> list[int]:
        """The files to hand to `ingest`, in order, by their index in the listing."""
        return list(dict.fromkeys(read.file for read in self.reads))


def save_plan(path: Path, plan: Plan) -> Path:
    content = {
        "number": plan.number,
        "files": plan.files,
        "cells": plan.cells,
        "reference": plan.reference.as_dict(),
        "reads": [(read.file, read.name, stated(read.recipe), read.cells) for read in plan.reads],
    }
    return save_document(path, "plan", content)


def load_plan(path: Path) -> Plan:
    stored = load_document(path, "plan")
    reads = [
        Read(file, name, Recipe(**tupled(recipe)), list(tupled(cells)))
        for file, name, recipe, cells in stored["reads"]
    ]
    return Plan(stored["number"], Reference.from_dict(stored["reference"]), stored["cells"], reads)
