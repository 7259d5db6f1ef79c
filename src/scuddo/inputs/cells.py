"""The cells of a run: their ids, and which part of which file each one is."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scuddo._messages.errors import InputError, Problems
from scuddo._messages.wording import counted, some
from scuddo._settings.values import suggestion
from scuddo._system.limits import MAX_CELLS
from scuddo.inputs.cell_ids import CellIndex, Way
from scuddo.inputs.file_names import (
    cell_and_chromosome,
    extension,
    folder_name,
    named_as_contacts,
    stem,
    without_version,
)
from scuddo.inputs.formats.model import Recipe, Source
from scuddo.inputs.genome.names import parse_name
from scuddo.inputs.listing import Entry, Listing
from scuddo.inputs.opening import NOT_UTF8, base_name
from scuddo.inputs.scan import Scans
from scuddo.inputs.versions import other_versions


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


def list_cells(
    listing: Listing,
    scans: Scans,
    problems: Problems,
    notes: list[str],
    version: str | None = None,
) -> Known:
    """Cells in the listing's order. Files that failed their scan give problems and no cells.

    `version` picks one file where a cell has several.
    """
    usable = _usable_entries(listing, scans, problems, notes)
    picked_version = _of_one_version(listing, usable, version, notes)
    entries = _scanned(listing, scans, picked_version, problems)
    names = _FileIds(listing, scans, entries, is_version_picked=len(picked_version) < len(usable))
    uses = Counter(entry.file for entry in entries.values())
    members: dict[int, CellIndex] = {}
    cells: list[Cell] = []
    whole_files, tables, picked = [], [], []
    for e, entry in entries.items():
        source = scans.sources[entry.file]
        with problems.collect():
            if source.recipe.has_cells:
                is_named = source.recipe.barcodes and not entry.group
                tables.append((e, _single_cell(listing, e, source, names).id if is_named else ""))
                continue
            if source.cells is None:
                cells.append(_single_cell(listing, e, source, names))
                continue
            if entry.file not in members:
                members[entry.file] = CellIndex.of(source.cells, stem(listing.files[entry.file]))
            member = member_of(
                listing, entry, source.recipe.group, members[entry.file], uses[entry.file]
            )
            if member is None:
                whole_files.append(e)
                cells += [
                    Cell(id, e, [FilePart(entry.file, m)]) for m, id in enumerate(source.cells)
                ]
            else:
                picked.append((entry.cell, source.cells[member]))
                cells.append(
                    Cell(entry.cell or source.cells[member], e, [FilePart(entry.file, member)])
                )
    _name_whole_files(listing, cells, whole_files, notes)
    notes += respelt(listing, picked)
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
    usable, ignored = {}, []
    for e, entry in enumerate(listing.entries):
        name, kind = listing.files[entry.file], formats.get(entry.file)
        if has_others and name in made:
            continue
        stray = kind == "empty" and not (extension(name) in usual or named_as_contacts(name))
        if listing.may_be_other(entry.file) and (entry.file in scans.others or stray):
            ignored.append(entry.file)
        elif kind != "bins":
            usable[e] = entry
    if not usable:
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


def _scanned(
    listing: Listing, scans: Scans, entries: dict[int, Entry], problems: Problems
) -> dict[int, Entry]:
    """The entries whose files could be scanned. The faults of the others go to `problems`."""
    failed = {e.file: e for e in reversed(entries.values()) if e.file not in scans.sources}
    for file, entry in sorted(failed.items()):
        for problem in scans.problems.get(file) or scans.others[file]:
            problems.add(f"{listing.where(entry)}: {problem}" if entry.line else problem)
        for note in listing.notes:
            if NOT_UTF8 in note and not listing.files[file].isascii():
                problems.add(note)
    return {e: entry for e, entry in entries.items() if entry.file in scans.sources}


def _of_one_version(
    listing: Listing, entries: dict[int, Entry], version: str | None, notes: list[str]
) -> dict[int, Entry]:
    """A file that the user listed in a samplesheet is never left out."""
    files = {e: entry.file for e, entry in entries.items()}
    names = {e: listing.files[file] for e, file in files.items() if listing.may_be_other(file)}
    if others := other_versions(names, version, listing.name):
        shown = some((base_name(names[e]) for e in sorted(others)), 3)
        notes.append(
            f"{listing.name}: {counted(len(others), 'file')} of a version other than {version} "
            f"left out ({shown})."
        )
    return {e: entry for e, entry in entries.items() if e not in others}


class _FileIds:
    """The id that each file of one cell, or of one chromosome of a cell, has from its name."""

    def __init__(
        self, listing: Listing, scans: Scans, entries: dict[int, Entry], *, is_version_picked: bool
    ) -> None:
        files = dict.fromkeys(entry.file for entry in entries.values())
        self._names = [listing.files[f] for f in files if _may_be_one(scans.sources[f])]
        self._is_version_picked = is_version_picked
        # Only their folders may tell the files apart, as in `cell1/contacts.pairs`.
        self._by_folder = len(self._names) > 1 and len(set(map(base_name, self._names))) == 1
        halves = set(filter(None, map(cell_and_chromosome, self._names)))
        self._chromosomes = Counter(cell for cell, name in halves if parse_name(name).is_main)

    def of(self, name: str, recipe: Recipe) -> tuple[str, set[str] | None]:
        """The id, and the chromosome if the file is one of several of its cell."""
        halves, chromosomes = cell_and_chromosome(name), None
        if halves and (
            recipe.chromosome
            or recipe.format == "empty"
            or (self._chromosomes[halves[0]] > 1 and not recipe.has_cells)
        ):
            id, chromosomes = halves[0], {parse_name(halves[1]).standard}
        else:
            id = (telling_folder(self._names, name) if self._by_folder else "") or stem(name)
        return (without_version(id) if self._is_version_picked else "") or id, chromosomes


def _may_be_one(source: Source) -> bool:
    return source.cells is None and (source.recipe.barcodes or not source.recipe.has_cells)


def _single_cell(listing: Listing, e: int, source: Source, names: _FileIds) -> Cell:
    entry = listing.entries[e]
    name, recipe = listing.files[entry.file], source.recipe
    groups = [group for _, group in source.resolutions if group]
    if entry.group and entry.group not in groups:
        held = f"It holds {some(groups, 12)}." if groups else "Leave out the part from :: on."
        raise InputError(f"{listing.where(entry)}: no group '{entry.group}' in the file. {held}")
    id, chromosomes = names.of(name, recipe)
    return Cell(entry.cell or id, e, [FilePart(entry.file, None, entry.group)], chromosomes)


def telling_folder(names: Sequence[str], name: str) -> str:
    """The deepest folder of `name` that differs between the first and the last of `names`."""
    ends = [names[0].split("/")[::-1], names[-1].split("/")[::-1]]
    depth = next((d for d, (a, b) in enumerate(zip(*ends, strict=False)) if d and a != b), 1)
    folders = name.split("/")[::-1]
    return folder_name(folders[depth]) if depth < len(folders) else ""


def member_of(
    listing: Listing, entry: Entry, group: str, members: CellIndex, uses: int
) -> int | None:
    """The cell that an entry picks from a file of many, or None for all of them.

    `group` is the parent of a cooler's cells.
    """
    wanted = entry.cell
    if entry.group:
        if entry.group == group:
            return None
        wanted = entry.group.removeprefix(group + "/")
    hit = members.match([wanted]).get(wanted)
    # A file's only row may name the library, and that name may be part of a cell's.
    if hit and len(hit.cells) == 1 and (hit.way != Way.PART or uses > 1):
        return hit.cells[0]
    if not entry.group and (not wanted or uses == 1):
        return 0 if wanted and len(members.known) == 1 else None
    ids = (cell.id for cell in members.known)
    near = suggestion(wanted, list(ids)) if len(members.known) * uses < 10**6 else ""
    raise InputError(
        f"{listing.where(entry)}: {base_name(listing.files[entry.file])} has no cell "
        f"'{wanted}'.{near} Its cells are {some(cell.id for cell in members.known[:4])}, ..."
    )


def respelt(listing: Listing, picked: Iterable[tuple[str, str]]) -> list[str]:
    """A note on the rows whose cell has another id in its file, from (row's id, file's id)."""
    other = [f"{row} as {file}" for row, file in picked if row and row != file]
    summary = f"{counted(len(other), 'row')} matched to a cell that its file names otherwise"
    return [f"{listing.name}: {summary} ({some(other, 3)})."] if other else []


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
