"""The cells of a run: their ids, and which part of which file each one is."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from scuddo._errors import InputError, Problems
from scuddo._limits import MAX_CELLS
from scuddo._values import suggestion
from scuddo._wording import counted, some
from scuddo.inputs.file_names import (
    base_name,
    cell_and_chromosome,
    extension,
    named_as_contacts,
    stem,
)
from scuddo.inputs.formats.model import Source
from scuddo.inputs.genome.names import parse_name
from scuddo.inputs.listing import Entry, Listing
from scuddo.inputs.opening import NOT_UTF8
from scuddo.inputs.scan import Scans


class FilePart(NamedTuple):
    """`member` indexes the cells of a file of many. `group` is a chosen matrix of an `.mcool`."""

    file: int
    member: int | None = None
    group: str = ""


@dataclass(slots=True)
class Cell:
    """`entry` indexes the listing's entries. `chromosomes` is set for a cell of several files."""

    id: str
    entry: int
    parts: list[FilePart]
    chromosomes: set[str] | None = None


class Known(NamedTuple):
    """The cells that are known before reading, and the entries that are tables of others.

    Each table comes with the id that it takes if it holds one cell, or "" for that cell's own.
    """

    cells: list[Cell]
    tables: list[tuple[int, str]]


def list_cells(listing: Listing, scans: Scans, problems: Problems, notes: list[str]) -> Known:
    """Cells in the listing's order. Files that failed their scan give problems and no cells."""
    entries = _usable_entries(listing, scans, problems, notes)
    uses = Counter(entry.file for entry in entries.values())
    by_folder = _names_are_alike(listing, scans, entries)
    members: dict[int, dict[str, int]] = {}
    cells: list[Cell] = []
    whole_files, tables = [], []
    for e, entry in entries.items():
        source = scans.sources[entry.file]
        with problems.collect():
            if source.recipe.has_cells:
                is_named = source.recipe.barcodes and not entry.group
                tables.append(
                    (e, _single_cell(listing, e, source, by_folder).id if is_named else "")
                )
                continue
            if source.cells is None:
                cells.append(_single_cell(listing, e, source, by_folder))
                continue
            if entry.file not in members:
                members[entry.file] = {cell: m for m, cell in enumerate(source.cells)}
            member = member_of(
                listing, entry, source.recipe.group, members[entry.file], uses[entry.file]
            )
            if member is None:
                whole_files.append(e)
                cells += [
                    Cell(id, e, [FilePart(entry.file, m)]) for m, id in enumerate(source.cells)
                ]
            else:
                cells.append(
                    Cell(entry.cell or source.cells[member], e, [FilePart(entry.file, member)])
                )
    _name_whole_files(listing, cells, whole_files, notes)
    cells = _merge(listing, cells, problems)
    if len(cells) > MAX_CELLS:
        raise InputError(f"{listing.name}: over the limit of {MAX_CELLS:,} cells. Split it.")
    _note_repeats(listing, cells, notes)
    return Known(cells, tables)


def _usable_entries(
    listing: Listing, scans: Scans, problems: Problems, notes: list[str]
) -> dict[int, Entry]:
    formats = {file: source.recipe.format for file, source in scans.sources.items()}
    held = {listing.files[f] for f, kind in formats.items() if kind not in ("empty", "bins")}
    usual, made = set(map(extension, held)), set(listing.converted)
    has_others = bool(held - made or scans.problems)
    usable, ignored, reported = {}, [], set()
    for e, entry in enumerate(listing.entries):
        name, kind = listing.files[entry.file], formats.get(entry.file)
        if has_others and name in made:
            continue
        stray = kind == "empty" and not (extension(name) in usual or named_as_contacts(name))
        if listing.may_be_other(entry.file) and (entry.file in scans.others or stray):
            ignored.append(entry.file)
        elif kind is None and entry.file not in reported:
            reported.add(entry.file)
            for problem in scans.problems.get(entry.file) or scans.others[entry.file]:
                problems.add(f"{listing.where(entry)}: {problem}" if entry.line else problem)
            for note in listing.notes:
                if NOT_UTF8 in note and not name.isascii():
                    problems.add(note)
        elif kind not in (None, "bins"):
            usable[e] = entry
    if not usable and not reported:
        problems.add(f"{listing.name}: no contact files found. Check the path.")
        for file in [file for file in ignored if file in scans.others][:3]:
            problems.add(scans.others[file][0])
    elif ignored:
        shown = some(base_name(listing.files[file]) for file in ignored)
        notes.append(
            f"{listing.name}: {counted(len(ignored), 'file')} of no known contact format ignored "
            f"({shown}). `scuddo inspect FILE` says why."
        )
    return usable


def _names_are_alike(listing: Listing, scans: Scans, entries: dict[int, Entry]) -> bool:
    """Whether only their folders tell the files apart, as in `cell1/contacts.pairs`."""
    files = {entry.file for entry in entries.values() if _may_be_one(scans.sources[entry.file])}
    return len(files) > 1 and len({base_name(listing.files[file]) for file in files}) == 1


def _may_be_one(source: Source) -> bool:
    return source.cells is None and (source.recipe.barcodes or not source.recipe.has_cells)


def _single_cell(listing: Listing, e: int, source: Source, by_folder: bool) -> Cell:
    entry = listing.entries[e]
    name, recipe = listing.files[entry.file], source.recipe
    groups = [group for _, group in source.resolutions if group]
    if entry.group and entry.group not in groups:
        held = f"It holds {some(groups, 12)}." if groups else "Leave out the part from :: on."
        raise InputError(f"{listing.where(entry)}: no group '{entry.group}' in the file. {held}")
    part = FilePart(entry.file, None, entry.group)
    halves = cell_and_chromosome(name)
    if halves and (recipe.chromosome or recipe.format == "empty"):
        return Cell(entry.cell or halves[0], e, [part], {parse_name(halves[1]).standard})
    id = entry.cell or (telling_folder(listing, name) if by_folder else "") or stem(name)
    return Cell(id, e, [part])


def telling_folder(listing: Listing, name: str) -> str:
    """The deepest folder of `name` that differs between the first and the last file."""
    ends = [listing.files[0].split("/")[::-1], listing.files[-1].split("/")[::-1]]
    depth = next((d for d, (a, b) in enumerate(zip(*ends, strict=False)) if d and a != b), 1)
    folders = name.split("/")[::-1]
    return base_name(folders[depth]) if depth < len(folders) else ""


def member_of(
    listing: Listing, entry: Entry, group: str, members: dict[str, int], uses: int
) -> int | None:
    """The cell that an entry picks from a file of many, or None for all of them.

    `group` is the parent of a cooler's cells.
    """
    wanted = entry.cell
    if entry.group:
        if entry.group == group:
            return None
        wanted = entry.group.removeprefix(group + "/")
    if wanted in members:
        return members[wanted]
    if not entry.group and (not wanted or uses == 1):
        return 0 if wanted and len(members) == 1 else None
    near = suggestion(wanted, list(members)) if len(members) * uses < 10**6 else ""
    raise InputError(
        f"{listing.where(entry)}: {base_name(listing.files[entry.file])} has no cell "
        f"'{wanted}'.{near} Its cells are {some(islice(members, 4), 4)}, ..."
    )


def _name_whole_files(
    listing: Listing, cells: list[Cell], whole: list[int], notes: list[str]
) -> None:
    """A row's id, on a file of many cells, is their prefix where ids would clash without it."""
    named = {e: listing.entries[e].cell for e in whole if listing.entries[e].cell}
    if not named:
        return
    clash = len({cell.id for cell in cells}) < len(cells)
    for cell in cells if clash else ():
        if cell.entry in named:
            cell.id = f"{named[cell.entry]}_{cell.id}"
    notes.append(
        f"{listing.name}: {some(named.values())}: no such cell in the row's file, so all its cells "
        + ("are read, with that name as a prefix." if clash else "are read, under their own ids.")
    )


def _merge(listing: Listing, cells: list[Cell], problems: Problems) -> list[Cell]:
    """Joins the per-chromosome files of each cell, and refuses any other repeated id."""
    by_id: dict[str, Cell] = {}
    clashes = []
    for cell in cells:
        first = by_id.setdefault(cell.id, cell)
        if first is cell:
            continue
        if first.chromosomes and cell.chromosomes and not first.chromosomes & cell.chromosomes:
            first.chromosomes |= cell.chromosomes
            first.parts += cell.parts
        else:
            clashes += [(first.id, first.entry), (cell.id, cell.entry)]
    for problem in duplicate_ids(listing, dict.fromkeys(clashes)):
        problems.add(problem)
    return list(by_id.values())


def duplicate_ids(listing: Listing, cells: Iterable[tuple[str, int]]) -> list[str]:
    """A message for each two entries that share an id, among (id, entry) pairs."""
    first: dict[str, int] = {}
    clashes: dict[tuple[int, int], list[str]] = {}
    for cell, entry in cells:
        if cell in first:
            clashes.setdefault((first[cell], entry), []).append(f"'{cell}'")
        first.setdefault(cell, entry)
    return [
        f"{listing.where(listing.entries[later])}: duplicate cell id {some(ids, 3)}, also in "
        f"{listing.where(listing.entries[earlier])}. Remove one, or give each its own name in the "
        "cell column of a samplesheet."
        for (earlier, later), ids in clashes.items()
    ]


def _note_repeats(listing: Listing, cells: list[Cell], notes: list[str]) -> None:
    first: dict[FilePart, str] = {}
    shared = [
        f"{first[cell.parts[0]]} and {cell.id}"
        for cell in cells
        if first.setdefault(cell.parts[0], cell.id) != cell.id
    ]
    if shared:
        notes.append(f"{listing.name}: cells with the same file: {some(shared, 3)}.")
