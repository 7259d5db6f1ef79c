"""Which files of a folder scuddo wrote. No others are ever replaced or removed.

The record lies beside the files, so it moves with them and outlives the work folder. It gives
each file's size, its SHA-256, and the command that wrote it. The pipeline keeps the same record.
"""

import hashlib
import itertools
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from scuddo._errors import InputError
from scuddo._progress import log
from scuddo.store.atomic import atomic, read_json, write_json

RECORD = ".scuddo-files"
WORK = ".scuddo-work"
_WORK_ELSEWHERE = re.compile(r"scuddo-work-[0-9a-f]{16}")
_FORMAT_VERSION = 1
# "kept" is an edited result under its new name. It is the user's, but holds no contacts.
RESULT_WRITERS = ("run", "sweep", "kept", "work")


class _Entry(NamedTuple):
    """Without a digest, only the name is known to have been ours."""

    by: str
    size: int | None = None
    sha256: str | None = None

    def matches(self, path: Path) -> bool:
        with suppress(OSError):
            plain = path.is_file() and not path.is_symlink()
            return plain and path.stat().st_size == self.size and _entry(path, self.by) == self
        return False


@contextmanager
def publishing(folder: Path, by: str) -> Iterator[Path]:
    """An empty folder, whose files move to `folder` when the block ends well.

    They succeed the files that were last published there `by` the same command.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        hidden = tempfile.TemporaryDirectory(".partial", ".scuddo-", folder)
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(
            f"{folder}: cannot write here ({error.strerror}). Choose another folder."
        ) from error
    with hidden:
        staged = Path(hidden.name)
        try:
            yield staged
            files = sorted(path for path in staged.rglob("*") if path.is_file())
            new = {p.relative_to(staged).as_posix(): _entry(p, by, flush=True) for p in files}
            with _in_turn(folder):
                _replace(folder, by, staged, new)
        except OSError as error:
            if error.filename:
                error.filename = str(error.filename).replace(str(staged), str(folder))
            raise


def written_by(path: Path) -> str | None:
    """The command that wrote a file of this name here, "kept", "work", or None."""
    path = Path(os.path.abspath(path))  # noqa: PTH100, as a link is judged by its own name
    if any(part == WORK or _WORK_ELSEWHERE.fullmatch(part) for part in path.parts):
        return "work"
    for folder in path.parents[:3]:
        stamps = (_stamp(folder / RECORD), _stamp(folder / WORK / "published.json"))
        if any(stamps) and (by := _writers(folder, stamps).get(path)):
            return by
    return None


def is_result(path: Path) -> bool:
    """Whether a run or a sweep wrote this file, which is then no input."""
    return written_by(path) in RESULT_WRITERS


def adopt_first_release(folder: Path) -> None:
    """Give a record to the results of release 0.1, before its work files are overwritten.

    It listed only names. A result is known to be unchanged if its stage still has the same bytes.
    """
    if not (named := _first_release(folder)):
        return
    with _in_turn(folder):
        for name, entry in named.items():
            copies = (stage / name for stage in (folder / WORK).iterdir())
            if copy := next(filter(Path.is_file, copies), None):
                named[name] = _entry(copy, entry.by)
        _save(folder / RECORD, named | _load(folder))
        (folder / WORK / "published.json").unlink(missing_ok=True)


def _replace(folder: Path, by: str, staged: Path, new: dict[str, _Entry]) -> None:
    """Decide and write the record first, so that a full disk changes nothing."""
    old = {name: e for name, e in _load(folder).items() if os.path.lexists(folder / name)}
    ours = {name for name, e in old.items() if e.by == by and e.matches(folder / name)}
    taken = {name for name in new.keys() - ours if not new[name].matches(folder / name)}
    taken |= {str(up) for n in new for up in Path(n).parents if not (folder / up).is_dir()}
    aside = {n: _free_name(folder, n) for n in sorted(taken) if os.path.lexists(folder / n)}
    stale = sorted(name for name in old.keys() - new.keys() if old[name].by == by)
    record = {name: entry for name, entry in old.items() if name not in stale}
    record |= {name: _Entry("kept") for name in stale if name not in ours and by in RESULT_WRITERS}
    record |= {
        to: _Entry("kept") for n, to in aside.items() if n in old and old[n].by in RESULT_WRITERS
    }
    _save(staged / RECORD, record | new)

    for name, other in aside.items():
        (folder / name).rename(folder / other)
        why = "may have been edited" if name in old and old[name].by == by else "was in the way"
        log.warning("%s %s, and is kept as %s", folder / name, why, Path(other).name)
    for name in new:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        _move(staged / name, folder / name)
    for name in stale:
        if name not in ours:
            log.warning("%s is out of date. It may have been edited, so it stays.", folder / name)
            continue
        (folder / name).unlink()
        with suppress(OSError):
            for emptied in Path(name).parents[:-1]:
                (folder / emptied).rmdir()
    (staged / RECORD).replace(folder / RECORD)


def _move(source: Path, target: Path) -> None:
    """A subfolder may be a link to another disk, which no rename reaches."""
    if source.stat().st_dev == target.parent.stat().st_dev:
        source.replace(target)
        return
    with atomic(target) as temporary:
        shutil.copy2(source, temporary)


def _free_name(folder: Path, name: str) -> str:
    """`cells.tsv` as `cells.kept-1.tsv`, or the next number that is free."""
    path = PurePosixPath(name)
    stem, dot, rest = path.name.partition(".")
    names = (str(path.with_name(f"{stem}.kept-{n}{dot}{rest}")) for n in itertools.count(1))
    return next(each for each in names if not os.path.lexists(folder / each))


def _entry(path: Path, by: str, *, flush: bool = False) -> _Entry:
    with path.open("rb") as file:
        if flush:
            os.fsync(file.fileno())
        return _Entry(by, path.stat().st_size, hashlib.file_digest(file, "sha256").hexdigest())


def _inside(name: Any) -> bool:
    parts = name.split("/") if isinstance(name, str) and "\0" not in name else [""]
    return not {"", ".", ".."} & set(parts)


def _load(folder: Path) -> dict[str, _Entry]:
    """Whatever is damaged in a record is left out, which makes those files the user's."""
    files = read_json(folder / RECORD).get("files")
    return {
        name: _Entry(str(entry.get("by")), entry.get("size"), entry.get("sha256"))
        for name, entry in (files.items() if isinstance(files, dict) else ())
        if _inside(name) and isinstance(entry, dict)
    }


def _save(path: Path, entries: dict[str, _Entry]) -> None:
    files = {name: entries[name]._asdict() for name in sorted(entries)}
    write_json(path, {"format_version": _FORMAT_VERSION, "files": files})


def _first_release(folder: Path) -> dict[str, _Entry]:
    names = read_json(folder / WORK / "published.json").get("files")
    named = {n: _Entry("run") for n in (names if isinstance(names, list) else ()) if _inside(n)}
    if not (folder / RECORD).exists() and not (folder / WORK / "sweep/.done.json").exists():
        swept = folder / WORK / "sweep"
        files = (path for path in swept.rglob("[!.]*") if path.is_file())
        named |= {path.relative_to(swept).as_posix(): _Entry("sweep") for path in files}
    return named


def _stamp(path: Path) -> tuple[int, int, int] | None:
    with suppress(OSError):
        status = path.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns
    return None


@lru_cache(maxsize=16)
def _writers(folder: Path, stamps: object) -> dict[Path, str]:
    """Read once for all the files of a folder, and again when the `stamps` change."""
    entries = _first_release(folder) | _load(folder)
    return {folder / name: entry.by.partition(":")[0] for name, entry in entries.items()}


@contextmanager
def _in_turn(folder: Path) -> Iterator[None]:
    """Commands that write to one folder change its record one after the other."""
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)
