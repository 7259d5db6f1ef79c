"""The tables of what sets groups apart: regions, distances, genes, names and switches."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, get_type_hints

from scuddo.biology.levels import Label
from scuddo.outputs.formats.tsv import read_table, write_table

# BEDPE leaves no field empty.
NONE = "."


class Region(NamedTuple):
    """A row of `markers.bedpe`. The first ten columns are BEDPE's own."""

    chrom1: str
    start1: int
    end1: int
    chrom2: str
    start2: int
    end2: int
    name: str
    score: float
    strand1: str
    strand2: str
    cluster: Label
    rank: int
    distance: int
    log2_fold_change: float
    q_value: float
    detected: float
    detected_rest: float
    genes1: str = NONE
    genes2: str = NONE


class Distance(NamedTuple):
    """A row of `marker_distances.tsv`."""

    cluster: Label
    rank: int
    distance_from: int
    distance_to: int
    score: float
    log2_fold_change: float
    q_value: float
    share: float
    share_rest: float


class Gene(NamedTuple):
    """A row of `gene_markers.tsv`."""

    cluster: Label
    rank: int
    gene: str
    chrom: str
    start: int
    end: int
    score: float
    log2_fold_change: float
    q_value: float
    significant: bool
    mean: float
    mean_rest: float
    detected: float
    detected_rest: float


class Name(NamedTuple):
    """A row of `cluster_names.tsv`."""

    cluster: Label
    rank: int
    type: str
    suggested: bool
    score: float
    p_value: float
    genes_known: int
    genes_tested: int
    markers: str


class Switch(NamedTuple):
    """A row of `compartment_switches.tsv`."""

    chrom: str
    start: int
    end: int
    cluster: Label
    compartment: str
    value: float
    value_rest: float
    q_value: float
    genes: str


_Row = TypeVar("_Row", Region, Distance, Gene, Name, Switch)


def write_rows(path: Path, kind: type[_Row], rows: Sequence[_Row]) -> None:
    """A BEDPE's header starts with #, so that bedtools and genome browsers pass over it."""

    def short(value: Any) -> Any:
        return f"{value:.4g}" if isinstance(value, float) else value

    first, *others = get_type_hints(kind)
    header = ["#" * (kind is Region) + first, *others]
    write_table(path, {name: [short(row[n]) for row in rows] for n, name in enumerate(header)})


def _label(text: str) -> Label:
    return int(text) if re.fullmatch(r"[1-9][0-9]{0,8}", text) else text


def read_rows(path: Path, kind: type[_Row]) -> list[_Row]:
    parsers: dict[Any, Any] = {Label: _label, bool: "True".__eq__}
    kinds = [parsers.get(each, each) for each in get_type_hints(kind).values()]
    columns = [
        map(parse, texts) for parse, texts in zip(kinds, read_table(path).values(), strict=False)
    ]
    return [kind(*row) for row in zip(*columns, strict=True)]


def read_regions(path: Path) -> list[Region]:
    return read_rows(path, Region)
