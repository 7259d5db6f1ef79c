"""Which column of a table is taken for what: as the user says, or by its title."""

import re
import shlex
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from scuddo._messages.errors import InputError
from scuddo._messages.wording import some
from scuddo.inputs.opening import base_name
from scuddo.inputs.sheets.tables import column_key, find_column, no_such_column


def option(flag: str, value: str) -> str:
    """An option as it can be pasted into a shell."""
    return f"{flag} {shlex.quote(value)}"


class Choice(NamedTuple):
    """An option such as `--gene-columns name=symbol,start=2`. A bare value is the first role."""

    flag: str
    roles: tuple[str, ...]
    text: str | None = None

    def pairs(self) -> dict[str, str]:
        """The column, by title or by number, for each role that was given."""
        given = {}
        for part in re.split(r",(?=\s*\w+=)", self.text) if self.text else ():
            role, column = part.split("=", 1) if "=" in part else (self.roles[0], part)
            if (role := role.strip().lower()) not in self.roles:
                raise InputError(
                    f"{self.flag}: '{role}' is no role. Give ROLE=COLUMN, with the roles "
                    f"{', '.join(self.roles)}."
                )
            given[role] = column.strip()
        return given


class ColumnRoles:
    """`titles` has "" for a column without one. `taken` has each role's column, from 0."""

    def __init__(self, name: str, titles: Sequence[str], choice: Choice) -> None:
        self.name, self.titles, self._choice = name, titles, choice
        self.taken = {role: self._given(column) for role, column in choice.pairs().items()}

    def key(self, c: int) -> str:
        """The title as a key. `bedtools nuc` puts the column's number before it."""
        return re.sub(r"^\d+(?=pct|num|seqlen)", "", column_key(self.titles[c]))

    def free(self) -> list[int]:
        return [c for c in range(len(self.titles)) if c not in self.taken.values()]

    def titled(self, keys: Iterable[str]) -> list[int]:
        """The free columns with any of these titles, in the order of `keys`."""
        return [c for key in keys for c in self.free() if self.key(c) == key]

    def take_first(self, role: str, columns: Sequence[int]) -> None:
        """Unless the role is taken, it goes to the first of `columns`, which are as good."""
        if columns:
            self.taken.setdefault(role, columns[0])

    def take_only(self, role: str, columns: Sequence[int], example: Sequence[str]) -> None:
        """Unless the role is taken, it goes to the only one of `columns`. Several are a stop."""
        if role not in self.taken and len(columns) > 1:
            lines = [
                f"    For {self.label(c)} ({some(example[c : c + 1])}), give {self.advice(role, c)}"
                for c in columns[:8]
            ]
            problem = f"{self.name}: the file does not settle which column is the {role}."
            raise InputError("\n".join([problem, *lines]))
        self.take_first(role, columns)

    def advice(self, role: str, c: int) -> str:
        title = self.titles[c]
        is_plain = self.titles.count(title) == 1 and title and not {",", "="} & set(title)
        pairs = self._choice.pairs() | {role: title if is_plain else str(c + 1)}
        return option(self._choice.flag, ",".join(map("=".join, pairs.items())))

    def label(self, c: int) -> str:
        return f"'{self.titles[c]}'" if self.titles[c] else f"column {c + 1}"

    def reading(self, what: str, *more: str) -> str:
        """The line for the log and the report."""
        by_column = sorted(self.taken.items(), key=lambda pair: pair[1])
        parts = [what, *(f"{role}: {self.label(c)}" for role, c in by_column), *more]
        return f"{base_name(self.name)}: {'; '.join(parts)}"

    def _given(self, column: str) -> int:
        titles = list(filter(None, self.titles))
        if title := find_column(titles, column):
            return self.titles.index(title)
        if column.isdecimal() and 0 < int(column) <= len(self.titles):
            return int(column) - 1
        if alike := [c for c in range(len(self.titles)) if self.key(c) == column_key(column)]:
            return alike[0]
        raise InputError(
            f"{self.name}: {no_such_column(titles, column)} Give {self._choice.flag} a title, or a "
            f"number from 1 to {len(self.titles)}."
        )
