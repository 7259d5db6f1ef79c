"""The ids of a run's cells: those that are known before reading, and those found in tables."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError, Problems
from scuddo._messages.wording import some
from scuddo.inputs.cell_ids import CellIndex
from scuddo.inputs.cells import duplicate_ids, member_of, respelt, telling_folder
from scuddo.inputs.file_names import stem
from scuddo.inputs.listing import Entry, Listing
from scuddo.store.records import load_document, save_document


@dataclass(frozen=True)
class Roster:
    """`listing` is without the user's columns, so that no label reaches a stage that reads this.

    `cells` has each known cell's id and entry. `tables` has each entry that is a table, with the
    id that it takes if it holds one cell ("" for that cell's own).
    """

    listing: Listing
    cells: list[tuple[str, int]]
    tables: list[tuple[int, str]]
    genome: str | None
    notes: list[str]
    readings: list[str] = field(default_factory=list)


def save_roster(path: Path, roster: Roster) -> Path:
    return save_document(path, "roster", vars(roster) | {"listing": vars(roster.listing)})


def load_roster(path: Path) -> Roster:
    stored = load_document(path, "roster")
    stored["listing"]["entries"] = [Entry(*entry) for entry in stored["listing"]["entries"]]
    stored["listing"] = Listing(**stored["listing"])
    stored |= {name: list(map(tuple, stored[name])) for name in ("cells", "tables")}
    return Roster(**stored)


class Identified(NamedTuple):
    """Cells in the order of the input. `rows` are their places among the stored cells.

    `libraries` names each entry that is one of several tables of many cells.
    """

    ids: list[str]
    entries: Array
    rows: Array
    libraries: dict[int, str]
    notes: list[str]


class _Picked(NamedTuple):
    entry: int
    rows: Array
    barcodes: list[str]
    ids: list[str]
    is_whole: bool


def identify(roster: Roster, numbers: Array, barcodes: Sequence[str]) -> Identified:
    """Name the stored cells, whose `numbers` and `barcodes` are those of all chunks in a row."""
    listing, notes = roster.listing, list[str]()
    barcoded = np.flatnonzero(numbers < 0)
    order = np.argsort(-numbers[barcoded], kind="stable")
    files = (-1 - numbers[barcoded[order]]) >> 32
    problems, picked = Problems(), []
    uses = Counter(listing.entries[e].file for e, _ in roster.tables)
    tables: dict[int, tuple[Array, list[str], CellIndex | None]] = {}
    for e, alone in roster.tables:
        entry = listing.entries[e]
        if entry.file not in tables:
            in_file = order[slice(*np.searchsorted(files, [entry.file, entry.file + 1]))]
            tables[entry.file] = barcoded[in_file], [barcodes[n] for n in in_file.tolist()], None
        rows, names, members = tables[entry.file]
        if not members and (entry.cell or entry.group):
            members = CellIndex.of(names, stem(listing.files[entry.file]))
            tables[entry.file] = rows, names, members
        with problems.collect():
            if alone and len(names) == 1:
                picked.append(_Picked(e, rows, names, [alone], False))
            elif (
                m := member_of(listing, entry, "", members or CellIndex([]), uses[entry.file])
            ) is None:
                picked.append(_Picked(e, rows, names, names, True))
            else:
                picked.append(_Picked(e, rows[[m]], [names[m]], [entry.cell or names[m]], False))
    problems.raise_any()
    chosen = {e for e, alone in roster.tables if uses[listing.entries[e].file] > 1 or not alone}
    singles = (pick for pick in picked if not pick.is_whole and pick.entry in chosen)
    notes += respelt(listing, ((pick.ids[0], pick.barcodes[0]) for pick in singles))

    known = [cell for cell, _ in roster.cells]
    libraries = _library_names(listing, [pick.entry for pick in picked if pick.is_whole])
    picked = _told_apart(listing, known, picked, libraries, notes)
    ids = known + [cell for pick in picked for cell in pick.ids]
    entries = np.concatenate(
        [[e for _, e in roster.cells], *(np.full(len(pick.rows), pick.entry) for pick in picked)]
    ).astype(np.int64)
    held = np.flatnonzero(numbers >= 0)
    rows = np.concatenate([held[np.argsort(numbers[held])], *(pick.rows for pick in picked)])
    if len(picked) + bool(known) > 1 and len(set(ids)) < len(ids):
        raise InputError(*duplicate_ids(listing, zip(ids, entries.tolist(), strict=True)))
    if known and picked:
        by_entry = np.argsort(entries, kind="stable")
        ids = [ids[n] for n in by_entry]
        entries, rows = entries[by_entry], rows[by_entry]
    if len(libraries) < 2 or all(len(pick.ids) == 1 for pick in picked):
        libraries = {}
    return Identified(ids, entries, rows, libraries, notes)


def _library_names(listing: Listing, entries: Sequence[int]) -> dict[int, str]:
    """As the samplesheet calls each table, or else what tells its file from the others."""
    files = [listing.files[listing.entries[e].file] for e in entries]
    names = [stem(file) for file in files]
    if len(set(names)) < len(set(files)):
        folders = [telling_folder(files, file) for file in files]
        names = folders if len(set(names)) == 1 else list(map("{}_{}".format, folders, names))
    while len({name.rpartition(".")[2] for name in names}) == 1 < len(set(names)):
        names = [name.rpartition(".")[0] for name in names]
    return {e: listing.entries[e].cell or name for e, name in zip(entries, names, strict=True)}


def _told_apart(
    listing: Listing,
    known: list[str],
    picked: list[_Picked],
    libraries: Mapping[int, str],
    notes: list[str],
) -> list[_Picked]:
    """One barcode in two libraries is two cells, so where ids clash they get a prefix."""

    def clash(tables: list[_Picked]) -> bool:
        if len(tables) + bool(known) < 2:
            return False
        total = len(known) + sum(len(table.ids) for table in tables)
        return len(set(known).union(*(table.ids for table in tables))) < total

    def prefixed(entries: set[int]) -> list[_Picked]:
        return [
            pick._replace(ids=[f"{libraries[pick.entry]}_{cell}" for cell in pick.ids])
            if pick.entry in entries
            else pick
            for pick in picked
        ]

    named = {e for e in libraries if listing.entries[e].cell}
    needs_prefix = clash(picked)
    if named:
        notes.append(
            f"{listing.name}: {some(libraries[e] for e in sorted(named))}: no such cell in the "
            "row's file, so all its cells are read, "
            + ("with that name as a prefix." if needs_prefix else "under their own ids.")
        )
    if not needs_prefix:
        return picked
    if named and not clash(tables := prefixed(named)):
        return tables
    tables = prefixed(set(libraries))
    example = next((table.ids[0] for table in tables if table.is_whole and table.ids), "")
    notes.append(
        f"{listing.name}: libraries share barcodes, so cells are named by library, as in "
        f"'{example}'. --batch-column library corrects for the libraries."
    )
    return tables
