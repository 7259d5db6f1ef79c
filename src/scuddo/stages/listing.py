"""Stage 1: list the files that `--input` names. No contact file is read past its first lines."""

import re
from collections.abc import Iterable
from pathlib import Path

from scuddo._errors import InputError
from scuddo.io.cell_ids import base_name
from scuddo.io.chromosomes import natural_key
from scuddo.io.listing import Entry, Listing, split_uri
from scuddo.io.samplesheet import is_samplesheet, read_samplesheet
from scuddo.io.wording import counted, some

# Hidden files, Office's locks, indexes and checksums.
_NEVER_CONTACTS = re.compile(r"(\.|~\$).*|.*\.(px2|tbi|csi|gzi|bai|fai|md5|sha256)", re.IGNORECASE)


def list_file(path: Path, name: str) -> Listing:
    """From a samplesheet, a cell table or a contact file. `name` is `--input` as it was typed."""
    file, group = split_uri(name)
    if not group and is_samplesheet(path, file):
        return read_samplesheet(path, file)
    return Listing(file, "file", [file], [Entry(0, group)])


def list_names(names: Iterable[str], name: str, folders: Iterable[str] = ()) -> Listing:
    """From the files in a folder, or those that match a glob, in any order.

    `name` is `--input` as it was typed, and `folders` are the subfolders that were passed over.
    """
    group = split_uri(name)[1]
    every = sorted(set(names), key=natural_key)
    files = [file for file in every if not _NEVER_CONTACTS.fullmatch(base_name(file))]
    below = sorted(each for each in map(base_name, folders) if not each.startswith("."))
    if not files:
        hint = f"For files in its subfolders, give a quoted glob: '{name.rstrip('/')}/*/*'"
        raise InputError(f"{name}: no files found. {hint if below else 'Check the path.'}")
    notes = []
    if ignored := sorted(set(every) - set(files)):
        shown = some(map(base_name, ignored), 3)
        notes.append(f"{name}: {counted(len(ignored), 'hidden or index file')} ignored ({shown}).")
    if below:
        notes.append(f"{name}: {counted(len(below), 'subfolder')} ignored ({some(below, 3)}).")
    return Listing(name, "folder", files, [Entry(f, group) for f in range(len(files))], {}, notes)
