"""Which files of a folder scuddo wrote. No others are ever replaced or removed.

The record lies beside the files, so it moves with them and outlives the work folder. It gives
each file's size, its SHA-256, and the command that wrote it. `succession.py` has the rules.
"""

import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

from scuddo._messages.errors import InputError
from scuddo._messages.progress import log
from scuddo.outputs.succession import (
    RECORD,
    RESULT_WRITERS,
    Folder,
    Written,
    folders_above,
    is_inside,
    load_record,
    plan_succession,
    save_record,
)
from scuddo.store.atomic import PARTIAL, atomic, read_json

WORK = ".scuddo-work"
_WORK_ELSEWHERE = re.compile(r"scuddo-work-[0-9a-f]{16}")


@contextmanager
def temporary_folder(folder: Path) -> Iterator[Path]:
    """An empty hidden folder within `folder`, which is removed when the block ends.

    It is locked meanwhile, so that `remove_leftovers` can tell it from that of a killed command.
    """
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        hidden = tempfile.TemporaryDirectory(".partial", ".scuddo-", folder)
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(
            f"{folder}: cannot write here ({error.strerror}). Choose another folder."
        ) from error
    try:
        with hidden, _in_turn(Path(hidden.name)):
            yield Path(hidden.name)
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def remove_leftovers(outdir: Path, work: Path) -> None:
    """Remove the half-written files of runs that were killed. The caller must hold both folders."""
    import fcntl

    for folder in outdir.glob(".scuddo-*.partial"):
        # Where the file system has no locks, nothing shows that the folder is out of use.
        with suppress(OSError):
            handle = os.open(folder, os.O_RDONLY)
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(folder)
            finally:
                os.close(handle)
    for path in (*outdir.glob(PARTIAL), *outdir.glob(f"*/{PARTIAL}"), *work.rglob(PARTIAL)):
        with suppress(OSError):
            path.unlink()


@contextmanager
def publishing(folder: Path, by: str) -> Iterator[Path]:
    """An empty folder, whose files move to `folder` when the block ends well.

    They succeed the files that were last published there `by` the same command.
    """
    with temporary_folder(folder) as staged:
        try:
            yield staged
            files = sorted(path for path in staged.rglob("*") if path.is_file())
            new = {p.relative_to(staged).as_posix(): Written.of(p, by, flush=True) for p in files}
            with _in_turn(folder):
                _replace(folder, by, staged, new)
        except OSError as error:
            if error.filename:
                error.filename = str(error.filename).replace(str(staged), str(folder))
            raise


def written_by(path: Path) -> str | None:
    """The command that wrote a file of this name here, "kept", "work", or None."""
    path = Path(os.path.abspath(path))  # noqa: PTH100, as a link is judged by its own name
    return recorded_writer(path, _record_here)


def recorded_writer(path: Path, record_of: Callable[[Path], Mapping[str, Written]]) -> str | None:
    """As `written_by`, from the records of the folders above an absolute path."""
    if any(part == WORK or _WORK_ELSEWHERE.fullmatch(part) for part in path.parts):
        return "work"
    for folder in path.parents[:3]:
        if record := record_of(folder):
            name = path.relative_to(folder).as_posix()
            if name in record:
                return record[name].by.partition(":")[0]
            if name.startswith("pipeline_info/"):
                return "run"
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
                named[name] = Written.of(copy, entry.by)
        save_record(folder / RECORD, named | load_record(folder / RECORD))
        (folder / WORK / "published.json").unlink(missing_ok=True)


def _replace(folder: Path, by: str, staged: Path, new: dict[str, Written]) -> None:
    """Decide and write the record first, so that a full disk changes nothing."""
    contents = Folder(
        str(folder),
        lambda name: os.path.lexists(folder / name),
        lambda name: (folder / name).is_dir(),
        lambda name, entry: not (folder / name).is_symlink() and entry.matches(folder / name),
    )
    planned = plan_succession(contents, load_record(folder / RECORD), new, by)
    save_record(staged / RECORD, planned.record)

    for name, other in planned.aside.items():
        (folder / name).rename(folder / other)
    for warning in planned.warnings:
        log.warning("%s", warning)
    for name in new:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        _move(staged / name, folder / name)
    for name in planned.stale:
        (folder / name).unlink()
        with suppress(OSError):
            for emptied in folders_above(name):
                (folder / emptied).rmdir()
    (staged / RECORD).replace(folder / RECORD)


def _move(source: Path, target: Path) -> None:
    """A subfolder may be a link to another disk, which no rename reaches."""
    if source.stat().st_dev == target.parent.stat().st_dev:
        source.replace(target)
        return
    with atomic(target) as temporary:
        shutil.copy2(source, temporary)


def _first_release(folder: Path) -> dict[str, Written]:
    names = read_json(folder / WORK / "published.json").get("files")
    named = {n: Written("run") for n in (names if isinstance(names, list) else ()) if is_inside(n)}
    if not (folder / RECORD).exists() and not (folder / WORK / "sweep/.done.json").exists():
        swept = folder / WORK / "sweep"
        files = (path for path in swept.rglob("[!.]*") if path.is_file())
        named |= {path.relative_to(swept).as_posix(): Written("sweep") for path in files}
    return named


def _stamp(path: Path) -> tuple[int, int, int] | None:
    with suppress(OSError):
        status = path.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns
    return None


def _record_here(folder: Path) -> dict[str, Written]:
    stamps = (_stamp(folder / RECORD), _stamp(folder / WORK / "published.json"))
    return _record_at(folder, stamps) if any(stamps) else {}


@lru_cache(maxsize=16)
def _record_at(folder: Path, stamps: object) -> dict[str, Written]:
    """Read once for all the files of a folder, and again when the `stamps` change."""
    return _first_release(folder) | load_record(folder / RECORD)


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
