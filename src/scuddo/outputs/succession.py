"""The rules by which new results succeed earlier ones, for the command and the pipeline alike.

Only a file that is in the record, and is unchanged, is ever replaced or removed.
"""

import hashlib
import itertools
import json
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from scuddo.store.atomic import write_json

RECORD = ".scuddo-files"
_FORMAT_VERSION = 1
# "kept" is an edited result under its new name. It is the user's, but holds no contacts.
RESULT_WRITERS = ("run", "sweep", "kept", "work")


class Written(NamedTuple):
    """A record's entry. Without a digest, only the name is known to have been ours."""

    by: str
    size: int | None = None
    sha256: str | None = None

    @classmethod
    def of(cls, path: Path, by: str, *, flush: bool = False) -> "Written":
        with path.open("rb") as file:
            if flush:
                os.fsync(file.fileno())
            return cls(by, path.stat().st_size, hashlib.file_digest(file, "sha256").hexdigest())

    def matches(self, path: Path) -> bool:
        with suppress(OSError):
            is_alike = path.is_file() and path.stat().st_size == self.size
            return is_alike and Written.of(path, self.by) == self
        return False


class Folder(NamedTuple):
    """What lies in an output folder, by the names below it. A link is never `unchanged`."""

    name: str
    exists: Callable[[str], bool]
    is_folder: Callable[[str], bool]
    unchanged: Callable[[str, Written], bool]


class Succession(NamedTuple):
    """The next `record`, the user's files to set `aside` by new name, and the `stale` to remove."""

    record: dict[str, Written]
    aside: dict[str, str]
    stale: list[str]
    warnings: list[str]


def plan_succession(
    folder: Folder, record: Mapping[str, Written], new: Mapping[str, Written], by: str
) -> Succession:
    """What must change for the `new` files to succeed those last written `by` the same command."""
    old = {name: entry for name, entry in record.items() if folder.exists(name)}
    ours = {name for name, e in old.items() if e.by == by and folder.unchanged(name, e)}
    taken = {name for name in new.keys() - ours if not folder.unchanged(name, new[name])}
    taken |= {up for name in new for up in folders_above(name) if not folder.is_folder(up)}
    aside = {name: _free_name(folder, name) for name in sorted(taken) if folder.exists(name)}
    stale = sorted(name for name in old.keys() - new.keys() if old[name].by == by)
    edited = [name for name in stale if name not in ours]

    kept = edited if by in RESULT_WRITERS else []
    kept = kept + [to for n, to in aside.items() if n in old and old[n].by in RESULT_WRITERS]
    entries = {name: entry for name, entry in old.items() if name not in stale}
    entries |= dict.fromkeys(kept, Written("kept")) | dict(new)
    warnings = []
    for name, other in aside.items():
        why = "may have been edited" if name in old and old[name].by == by else "was in the way"
        warnings.append(f"{folder.name}/{name} {why}, and is kept as {PurePosixPath(other).name}")
    warnings += [
        f"{folder.name}/{name} is out of date. It may have been edited, so it stays."
        for name in edited
    ]
    return Succession(entries, aside, [name for name in stale if name in ours], warnings)


def folders_above(name: str) -> list[str]:
    """`a/b` and `a`, for `a/b/c`."""
    return [str(up) for up in PurePosixPath(name).parents[:-1]]


def is_inside(name: Any) -> bool:
    parts = name.split("/") if isinstance(name, str) and "\0" not in name else [""]
    return not {"", ".", ".."} & set(parts)


def parse_record(text: str | bytes) -> dict[str, Written]:
    """Whatever is damaged in a record is left out, which makes those files the user's."""
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        return {
            name: Written(str(entry.get("by")), entry.get("size"), entry.get("sha256"))
            for name, entry in json.loads(text)["files"].items()
            if is_inside(name) and isinstance(entry, dict)
        }
    return {}


def load_record(path: Path) -> dict[str, Written]:
    with suppress(OSError):
        return parse_record(path.read_bytes())
    return {}


def save_record(path: Path, entries: Mapping[str, Written]) -> None:
    files = {name: entries[name]._asdict() for name in sorted(entries)}
    write_json(path, {"format_version": _FORMAT_VERSION, "files": files})


def _free_name(folder: Folder, name: str) -> str:
    """`cells.tsv` as `cells.kept-1.tsv`, or the next number that is free."""
    path = PurePosixPath(name)
    stem, dot, rest = path.name.partition(".")
    names = (str(path.with_name(f"{stem}.kept-{n}{dot}{rest}")) for n in itertools.count(1))
    return next(candidate for candidate in names if not folder.exists(candidate))
