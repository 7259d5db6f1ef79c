"""Finds on this machine the files that the user named. In the pipeline, Nextflow does."""

import glob
import os
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from scuddo._messages.errors import InputError
from scuddo._messages.wording import some
from scuddo._settings import TABLES, Settings
from scuddo.inputs.listing import Listing, list_file, list_names, split_uri
from scuddo.inputs.opening import Named, is_remote

FileTest = Callable[[Path], bool]
NO_INPUT = "No input. Give --input: a samplesheet, a folder, a glob or a .scool."


class Found(NamedTuple):
    """`paths` align with the listing's files."""

    listing: Listing
    paths: list[Path]
    samplesheet: Path | None = None


class FolderEntry(NamedTuple):
    name: str
    is_folder: bool
    is_result: bool
    is_converted: bool


def find_input(
    name: str, tables: Sequence[Named], is_result: FileTest, is_converted: FileTest
) -> Found:
    """What `--input` names. In a folder or glob, `tables` and scuddo's results are passed over."""
    refuse_remote([name])
    path = local_path(name)
    if os.path.isdir(path):  # noqa: PTH112 (pathlib's may raise)
        matches = [str(child) for child in path.iterdir()]
    elif any(mark in str(path) for mark in "*?[{") and not os.path.lexists(path):
        patterns = _expand_braces(str(path))
        matches = [match for pattern in patterns for match in glob.glob(pattern, recursive=True)]  # noqa: PTH207
    elif (listing := list_file(path, name)).origin == "file":
        return Found(listing, [path])
    else:
        refuse_remote(listing.files)
        return Found(listing, [local_path(file, path.parent) for file in listing.files], path)
    given = {table.path.absolute() for table in tables}
    entries = [
        FolderEntry(typed, match.is_dir(), is_result(match), is_converted(match))
        for typed, match in zip(matches, map(Path, matches), strict=True)
        if match.absolute() not in given and not _holds_only(match, is_result)
    ]
    listing = list_entries(entries, name)
    return Found(listing, [Path(file) for file in listing.files])


def list_entries(entries: Sequence[FolderEntry], name: str) -> Listing:
    """From what is in the folder, or matches the glob, that `--input` was typed as."""
    # Results count only if nothing but pseudobulk maps, or stored contacts, was asked for.
    if not all(entry.is_result and entry.name.endswith((".cool", ".npz")) for entry in entries):
        entries = [entry for entry in entries if not entry.is_result]
    files = [entry.name for entry in entries if not entry.is_folder]
    passed = [entry.name for entry in entries if entry.is_folder and "**" not in name]
    return list_names(files, name, passed, [entry.name for entry in entries if entry.is_converted])


def user_tables(settings: Settings) -> dict[str, Named]:
    """Where the files are that settings other than `input` name."""
    given = {name: getattr(settings, name) for name in TABLES if getattr(settings, name)}
    refuse_remote(list(given.values()))
    return {setting: Named(local_path(name), name) for setting, name in given.items()}


def refuse_remote(names: Sequence[str]) -> None:
    if remote := [name for name in names if is_remote(split_uri(name)[0])]:
        raise InputError(
            f"{some(remote, 2)}: this command reads local files only. Download them, or use the "
            "Nextflow pipeline, which reads s3://, gs:// and https:// itself."
        )


def local_path(name: str, folder: Path = Path()) -> Path:
    """Where a file that the user wrote down is, however its accents and spaces were typed."""
    file = os.path.expanduser(split_uri(name)[0])  # noqa: PTH111 (pathlib's may raise)
    if file.isascii():
        return folder / file
    forms = [file, *(unicodedata.normalize(f, file.replace("\xa0", " ")) for f in ("NFC", "NFD"))]
    paths = [folder / os.fsdecode(form.encode("utf-8", "surrogateescape")) for form in forms]
    return next(filter(os.path.lexists, paths), paths[0])


def _holds_only(folder: Path, test: FileTest) -> bool:
    with suppress(OSError):
        return any(folder.iterdir()) and all(map(test, folder.iterdir()))
    return False


def _expand_braces(pattern: str) -> list[str]:
    """`*.{cool,pairs}` as two patterns, as Nextflow and shells read it."""
    before, _, rest = pattern.partition("{")
    choices, closed, after = rest.partition("}")
    if not closed:
        return [pattern]
    return [before + choice + end for choice in choices.split(",") for end in _expand_braces(after)]
