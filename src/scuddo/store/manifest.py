"""The cells of a run, with what the user says of each."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scuddo._messages.errors import InputError
from scuddo.store.records import load_document, save_document

# How R, pandas, spreadsheets and databases write a missing value.
MISSING = frozenset({"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "None", "null", "NULL"})
_MOST_GROUPS = 500


@dataclass(frozen=True)
class Manifest:
    """`columns` hold the user's text, aligned with `cells`. `notes` are warnings for the user."""

    cells: list[str]
    columns: dict[str, list[str]]
    label_column: str | None
    batch_column: str | None
    notes: list[str]
    genome: str | None
    group_column: str | None = None
    readings: list[str] = field(default_factory=list)  # how the files of each layout were read
    settings: dict[str, Any] = field(default_factory=dict)  # those given for the describe stage

    def labels(self) -> list[str | None] | None:
        """Each cell's label, or None where its value is one of `MISSING`."""
        return self._values(self.label_column)

    def batches(self) -> list[str | None] | None:
        """Each cell's batch, or None where its value is one of `MISSING`."""
        return self._values(self.batch_column)

    def groups(self) -> list[str | None] | None:
        """Each cell's group of the user's own, or None where its value is one of `MISSING`."""
        return self._values(self.group_column)

    def _values(self, column: str | None) -> list[str | None] | None:
        if column is None:
            return None
        return [None if value in MISSING else value for value in self.columns[column]]


def check_groups(groups: Iterable[str | None], column: str) -> None:
    """Refuse a column that has no groups, or more than can be described."""
    count = len(set(groups) - {None})
    if not 0 < count <= _MOST_GROUPS:
        raise InputError(
            f"The column '{column}' puts the cells in {count:,} groups, and 1 to "
            f"{_MOST_GROUPS} can be described. Give --group-column a column of cell types."
        )


def save_manifest(path: Path, manifest: Manifest) -> Path:
    return save_document(path, "manifest", vars(manifest))


def load_manifest(path: Path) -> Manifest:
    return Manifest(**load_document(path, "manifest"))
