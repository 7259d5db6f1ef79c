"""Which column of a table holds the cells' ids, and which cell each row is."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from scuddo._messages.errors import InputError
from scuddo._messages.wording import counted, some
from scuddo.inputs.cell_ids import CellIndex, Hit, summary
from scuddo.inputs.joins.indexing import translated
from scuddo.inputs.opening import Named, base_name
from scuddo.inputs.sheets.roles import option
from scuddo.inputs.sheets.tables import ID_COLUMNS, Row, column_key, find_column, no_such_column

_MOST_LIBRARIES = 1000


class IdOption(NamedTuple):
    """The option that names a table's column of ids ("" for none), and its value if given."""

    flag: str
    given: str | None

    def advice(self, column: str) -> str:
        return f"give {option(self.flag, column)}" if self.flag else "keep only that column"


@dataclass(frozen=True)
class Join:
    """`ids` has one for each row, from `column` and, before it, the column `library`."""

    column: str
    ids: Sequence[str]
    hits: Mapping[str, Hit]
    index: CellIndex
    library: str = ""
    is_translated: bool = False

    @cached_property
    def cells(self) -> set[int]:
        return {cell for hit in self.hits.values() for cell in hit.cells}

    @property
    def matches(self) -> int:
        return min(len(self.hits), len(self.cells))

    @cached_property
    def unambiguous(self) -> int:
        """The cells that have just one row, which names no other cell."""
        hits = [self.hits[id].cells for id in self.ids if id in self.hits]
        rows = Counter(cell for cells in hits for cell in cells)
        return sum(len(cells) == 1 == rows[cells[0]] for cells in hits)

    def reading(self, name: str, role: str, more: str = "") -> str:
        """The line for the log and the report."""
        columns = " and ".join(f"'{title}'" for title in (self.library, self.column) if title)
        hits = [self.hits[id] for id in self.ids if id in self.hits]
        return (
            f"{base_name(name)}: {role}; cell ids: {columns}"
            f"{', through the barcode map' * self.is_translated}; {more}{len(hits):,} of "
            f"{counted(len(self.ids), 'row')} matched ({summary(hits)})"
        )

    def notes(self, name: str) -> list[str]:
        ignored = sorted({hit.ignored for hit in self.hits.values()})
        if len(ignored) < 2:
            return []
        shown = some(f"'{mark}'" for mark in ignored)
        return [
            f"{name}: its ids carry marks that the input's do not ({shown}), so they are matched "
            "by barcode alone. Check that all its libraries are in the input."
        ]


class Joiner:
    """Joins tables to the cells of `index`, directly or through a `barcode_map`."""

    def __init__(self, index: CellIndex, barcode_map: Named | None = None) -> None:
        self.ids = [known.id for known in index.known]
        self._index = index
        self._translated = translated(index, barcode_map) if barcode_map else []

    def names_a_cell(self, rows: list[Row]) -> bool:
        indexes, values = (self._index, *self._translated), (v for _, row in rows for v in row)
        return any(index.match([value]) for value in values for index in indexes)

    def join(
        self, name: str, columns: Mapping[str, Sequence[str]], choice: IdOption, *, by_row: bool
    ) -> Join:
        """On the column that names most cells. `by_row` is whether it matters which row does."""
        if choice.given and not find_column(columns, choice.given):
            missing = no_such_column(columns, choice.given)
            raise InputError(f"{name}: {missing} Correct {choice.flag}.")
        keys = {column_key(title): title for title in reversed(list(columns))}
        named = [keys[key] for key in ID_COLUMNS if key in keys]
        first = find_column(columns, choice.given or "") if choice.given else None
        best = self._on(first or (named or list(columns))[0], columns)
        # Small numbers in any column would match cells that are named 0, 1, 2 by chance.
        if not (first or (best.matches and column_key(best.column) in ID_COLUMNS[:3])):
            others = [title for title in dict.fromkeys([*named, *columns]) if title != best.column]
            joins = [best, *(self._on(title, columns) for title in others)]
            best = max(joins, key=lambda join: join.matches)
            rivals = [join for join in joins if _disagree(best, join, by_row)]
            if rivals and (best.column not in named or rivals[0].column in named):
                raise InputError(
                    f"{name}: two columns name as many cells, but not alike.\n"
                    + "\n".join(
                        f"    If '{join.column}' ({some(join.ids[:3])}) holds the ids, "
                        + choice.advice(join.column)
                        for join in (best, rivals[0])
                    )
                )
        # Short barcodes in the wrong orientation still match a few cells by chance.
        for title in columns if 2 * best.matches < min(len(self.ids), len(best.ids)) + 1 else ():
            if advice := best.index.reversal_advice(columns[title], best.matches):
                matched = counted(best.matches, "cell") if best.matches else "no cell"
                raise InputError(f"{name}: column '{title}' matches {matched}. {advice}")
        if not best.matches:
            ways = f", or name their column with {choice.flag}. Another assay's need --barcode-map"
            raise InputError(
                f"{name}: matches no cell. The cells are named {some(self.ids, 3)}, but column "
                f"'{best.column}' holds {some(best.ids, 3) or 'none'}. Make the ids agree"
                f"{ways * bool(choice.flag)}."
            )
        return _with_library(best, columns)

    def _on(self, title: str, columns: Mapping[str, Sequence[str]]) -> Join:
        ids = columns[title]
        direct = Join(title, ids, self._index.match(ids), self._index)
        joins = (Join(title, ids, other.match(ids), other, "", True) for other in self._translated)
        best = max(joins, key=lambda join: join.matches, default=direct)
        # The other assay's barcodes may match the Hi-C's by chance, if both are from one list.
        return best if 2 * best.matches > direct.matches else direct


def _disagree(best: Join, other: Join, by_row: bool) -> bool:
    def rows(join: Join) -> list[tuple[int, ...]]:
        return [join.hits[id].cells if id in join.hits else () for id in join.ids]

    if not 0 < best.matches == other.matches:
        return False
    return rows(best) != rows(other) if by_row else best.cells != other.cells


def _with_library(join: Join, columns: Mapping[str, Sequence[str]]) -> Join:
    """Where barcodes repeat, another column may say which library each row is of."""
    best = join
    for title, values in columns.items() if join.unambiguous < len(join.cells) else ():
        is_aligned = title != join.column and len(values) == len(join.ids)
        if is_aligned and len(set(values)) <= _MOST_LIBRARIES:
            ids = [f"{library}_{id}" for library, id in zip(values, join.ids, strict=True)]
            both = replace(join, ids=ids, hits=join.index.match(ids), library=title)
            best = max(best, both, key=lambda join: join.unambiguous)
    return best
