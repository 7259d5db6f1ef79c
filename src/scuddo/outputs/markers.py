"""Reads and writes the tables whose rows `store.rows` declares."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

from scuddo.outputs.formats.tsv import read_table, write_table
from scuddo.store.rows import Label, RegionRow

_Row = TypeVar("_Row", bound=tuple[Any, ...])


def write_rows(path: Path, kind: type[_Row], rows: Sequence[_Row]) -> None:
    """A BEDPE's header starts with #, so that bedtools and genome browsers pass over it."""

    def short(value: Any) -> Any:
        return f"{value:.4g}" if isinstance(value, float) else value

    first, *others = get_type_hints(kind)
    header = ["#" * (kind is RegionRow) + first, *others]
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


def read_regions(path: Path) -> list[RegionRow]:
    return read_rows(path, RegionRow)
