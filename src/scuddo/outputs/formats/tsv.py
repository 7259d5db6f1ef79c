"""The tables of results. Text is written exactly as it came, quoted where it has to be."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scuddo._genome.maps import Array
from scuddo.store.atomic import atomic


def write_table(path: Path, columns: Mapping[str, Sequence[Any]]) -> None:
    """Write tab-separated UTF-8, with None as an empty field."""
    with atomic(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*columns.values(), strict=True))


def read_table(path: Path) -> dict[str, list[str]]:
    """The columns of a table that `write_table` wrote, as text."""
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file, delimiter="\t")
    return {name: [row[n] for row in rows] for n, name in enumerate(header)}


def write_coordinates(path: Path, cells: list[str], points: Array, prefix: str) -> None:
    """Write points (cells, dimensions) under the headers `cell`, `V1`, `V2` and so on."""
    axes = {
        f"{prefix}{n}": [f"{x:.7g}" for x in axis] for n, axis in enumerate(points.T.tolist(), 1)
    }
    write_table(path, {"cell": cells, **axes})
