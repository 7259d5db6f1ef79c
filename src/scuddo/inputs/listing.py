"""The files that `--input` names, as the user wrote them."""

import re
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from scuddo._messages.errors import InputError, Problems
from scuddo._messages.wording import counted, natural_key, some
from scuddo.inputs.file_names import named_as_archive
from scuddo.inputs.opening import base_name, kind_of, read_start
from scuddo.inputs.sheets.samplesheet import Samplesheet, is_samplesheet, read_samplesheet
from scuddo.store.records import load_document, save_document

# Hidden files, Office's locks, indexes and checksums.
NEVER_CONTACTS = re.compile(r"(\.|~\$).*|.*\.(px2|tbi|csi|gzi|bai|fai|md5|sha256)", re.IGNORECASE)


class Entry(NamedTuple):
    """A samplesheet's row, or one file. `file` indexes the listing's files."""

    file: int
    group: str = ""  # what follows :: in a cooler URI
    cell: str = ""  # the id that the user gave
    line: int = 0


@dataclass(frozen=True)
class Listing:
    """`origin` is `sheet` (paths are relative to it), `file` (the input), `folder` or `memory`.

    In a folder or glob, files that hold no contacts are left out. `columns` align with `entries`.
    `archives` are the files that are yet to be replaced by their members. Once they are,
    `unpacked` has for each file its place in the folder of members, or "". `converted` are the
    files that `scuddo convert` wrote, which would repeat the cells of the others.
    """

    name: str
    origin: str
    files: list[str]
    entries: list[Entry]
    columns: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    archives: list[int] = field(default_factory=list)
    unpacked: list[str] = field(default_factory=list)
    converted: list[str] = field(default_factory=list)

    def may_be_other(self, file: int) -> bool:
        """Whether the user did not name the file itself, so that it need not hold contacts."""
        return self.origin == "folder" or bool(self.unpacked and self.unpacked[file])

    def where(self, entry: Entry) -> str:
        return f"{self.name}, line {entry.line}" if entry.line else self.files[entry.file]


def split_uri(uri: str) -> tuple[str, str]:
    """The file and the group of `file.mcool::/resolutions/1000000`."""
    file, _, group = uri.partition("::")
    return file.removeprefix("file://"), group.strip("/")


def save_listing(path: Path, listing: Listing) -> Path:
    return save_document(path, "listing", vars(listing))


def load_listing(path: Path) -> Listing:
    stored = load_document(path, "listing")
    stored["entries"] = [Entry(*entry) for entry in stored["entries"]]
    return Listing(**stored)


def list_file(path: Path, name: str) -> Listing:
    """From a samplesheet, a cell table or a contact file. `name` is `--input` as it was typed."""
    file, group = split_uri(name)
    if not group and _is_archive(path, file):
        return Listing(file, "file", [file], [Entry(0)], archives=[0])
    if not group and is_samplesheet(path, file):
        return _list_rows(read_samplesheet(path, file), file)
    return Listing(file, "file", [file], [Entry(0, group)])


def _list_rows(sheet: Samplesheet, name: str) -> Listing:
    problems, entries, index = Problems(), [], dict[str, int]()
    for line, cell, written in zip(sheet.lines, sheet.cells, sheet.paths, strict=True):
        file, group = split_uri(written if "/" in written else written.replace("\\", "/"))
        if not file:
            problems.add(f"{name}, line {line}: has no path. Give one, or remove the row.")
        entries.append(Entry(index.setdefault(file, len(index)), group, cell, line))
    problems.raise_any()
    files = list(index)
    return Listing(name, "sheet", files, entries, sheet.columns, sheet.notes, _archives(files))


def _is_archive(path: Path, name: str) -> bool:
    """A workbook is a zip file too."""
    kind = kind_of(read_start(path, name, 4096))
    if kind == "zip" and not re.search(r"\.(xls.|ods|numbers)$", name, re.IGNORECASE):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            return {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist())
    return kind == "tar" or named_as_archive(name)


def _archives(files: list[str]) -> list[int]:
    return [f for f, name in enumerate(files) if named_as_archive(name)]


def list_names(
    names: Iterable[str], name: str, folders: Iterable[str] = (), converted: Iterable[str] = ()
) -> Listing:
    """From the files in a folder, or those that match a glob, in any order.

    `name` is `--input` as it was typed, and `folders` are the subfolders that were passed over.
    """
    group = split_uri(name)[1]
    every = sorted({n for n in names if not base_name(n).startswith(".scuddo-")}, key=natural_key)
    files = [file for file in every if not NEVER_CONTACTS.fullmatch(base_name(file))]
    below = sorted(folder for folder in map(base_name, folders) if not folder.startswith("."))
    if not files:
        hint = f"For files in its subfolders, give a quoted glob: '{name.rstrip('/')}/*/*'"
        raise InputError(f"{name}: no files found. {hint if below else 'Check the path.'}")
    notes = []
    if ignored := sorted(set(every) - set(files)):
        shown = some(map(base_name, ignored), 3)
        notes.append(f"{name}: {counted(len(ignored), 'hidden or index file')} ignored ({shown}).")
    if below:
        notes.append(f"{name}: {counted(len(below), 'subfolder')} ignored ({some(below, 3)}).")
    entries = [Entry(f, group) for f in range(len(files))]
    return Listing(
        name, "folder", files, entries, {}, notes, _archives(files), [], sorted(converted)
    )
