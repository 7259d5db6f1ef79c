"""The tables of what sets clusters apart: `markers.bedpe` and `marker_distances.tsv`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

from scuddo.outputs.tsv import read_table, write_table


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
    cluster: int
    rank: int
    distance: int
    log2_fold_change: float
    q_value: float
    detected: float
    detected_rest: float


class Distance(NamedTuple):
    """A row of `marker_distances.tsv`."""

    cluster: int
    rank: int
    distance_from: int
    distance_to: int
    score: float
    log2_fold_change: float
    q_value: float
    share: float
    share_rest: float


def _write(path: Path, header: Sequence[str], rows: Sequence[tuple[Any, ...]]) -> None:
    def short(value: Any) -> Any:
        return f"{value:.4g}" if isinstance(value, float) else value

    write_table(path, {name: [short(row[n]) for row in rows] for n, name in enumerate(header)})


def write_regions(path: Path, regions: Sequence[Region]) -> None:
    """The header starts with #, so that bedtools and genome browsers pass over it."""
    _write(path, ["#chrom1", *Region._fields[1:]], regions)


def write_distances(path: Path, distances: Sequence[Distance]) -> None:
    _write(path, Distance._fields, distances)


def read_regions(path: Path) -> list[Region]:
    kinds = get_type_hints(Region).values()
    columns = [
        map(kind, texts) for kind, texts in zip(kinds, read_table(path).values(), strict=True)
    ]
    return [Region(*row) for row in zip(*columns, strict=True)]
