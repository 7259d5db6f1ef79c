"""What the user knows of the genome, checked, in memory and as `annotation.npz`."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from scuddo._genome.maps import Array
from scuddo.store.records import load_fields, save_fields


@dataclass(frozen=True)
class Intervals:
    """Stretches that start at 0 and leave out the end. `chromosome` holds names."""

    chromosome: Array
    start: Array
    end: Array

    def __len__(self) -> int:
        return len(self.start)


@dataclass(frozen=True)
class Genes(Intervals):
    """`name` is unique, and `symbol` is as the file gave it. An unknown `biotype` is empty."""

    name: Array
    symbol: Array
    gene_id: Array
    strand: Array
    biotype: Array

    def take(self, rows: Array) -> "Genes":
        return Genes(**{name: values[rows] for name, values in vars(self).items()})


@dataclass(frozen=True)
class PhasingTrack(Intervals):
    value: Array


@dataclass(frozen=True)
class Annotation:
    """Chromosomes are named as in the contacts. `types` has each known type's genes.

    `negative_markers` has those that a type should lack. `genes_read` counts the file's genes on
    any chromosome. `notes` are warnings for the user, and `readings` say how each file was read.
    `prepared` has what each analysis took from files of its own, by the name of the analysis.
    """

    genes: Genes | None = None
    track: PhasingTrack | None = None
    types: dict[str, list[str]] = field(default_factory=dict)
    genes_read: int = 0
    notes: list[str] = field(default_factory=list)
    negative_markers: dict[str, list[str]] = field(default_factory=dict)
    readings: list[str] = field(default_factory=list)
    prepared: dict[str, dict[str, Any]] = field(default_factory=dict)


_TABLES: dict[str, Any] = {"genes": Genes, "track": PhasingTrack}


def save_annotation(path: Path, annotation: Annotation) -> Path:
    content = dict(vars(annotation))
    for name in _TABLES:
        if (table := content.pop(name)) is not None:
            content |= {f"{name}.{key}": np.asarray(column) for key, column in vars(table).items()}
    for analysis, values in content.pop("prepared").items():
        content |= {f"prepared.{analysis}.{name}": value for name, value in values.items()}
    return save_fields(path, "annotation", content)


def load_annotation(path: Path | None) -> Annotation:
    """Without a file, the annotation is empty."""
    content = load_fields(path, "annotation") if path else {}
    for name, kind in _TABLES.items():
        if f"{name}.start" in content:
            content[name] = kind(*(content.pop(f"{name}.{column.name}") for column in fields(kind)))
    prepared: dict[str, dict[str, Any]] = {}
    for key in [key for key in content if key.startswith("prepared.")]:
        _, analysis, name = key.split(".", 2)
        prepared.setdefault(analysis, {})[name] = content.pop(key)
    return Annotation(**content, prepared=prepared)
