"""The work folder of a local run: which stages are finished, and how results leave it."""

import hashlib
import json
import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scuddo._messages.errors import InputError
from scuddo._messages.progress import log
from scuddo._settings import Settings, stage_settings
from scuddo._system.fingerprint import code_fingerprint
from scuddo.outputs.ownership import WORK, adopt_first_release, publishing, remove_leftovers
from scuddo.store.atomic import read_json, write_json
from scuddo.store.version import FORMAT_VERSION

_DONE = ".done.json"
# Results this large leave the work folder, so as not to be stored twice.
_LARGE = (".mcool", ".scool", ".h5ad", ".npz")


def stamp(path: Path) -> list[Any]:
    """What changes when a file does."""
    status = path.stat()
    return [str(path.absolute()), status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def work_folder(settings: Settings) -> Path:
    """Under `work_dir`, each output folder has one of its own, so that runs can share it."""
    outdir = Path(settings.outdir).expanduser()
    if not settings.work_dir:
        return outdir / WORK
    digest = hashlib.sha256(os.fsencode(outdir.resolve())).hexdigest()
    return Path(settings.work_dir).expanduser() / f"scuddo-work-{digest[:16]}"


def describe_work(settings: Settings) -> str:
    """The closing summary's line on the size and place of the work files."""
    if settings.clean:
        return "Work files: removed"
    folder = work_folder(settings)
    size = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
    amount = f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"
    return f"Work files: {amount} in {folder}, for --resume only (--clean removes them)"


@dataclass(frozen=True)
class Finished:
    """A stage's folder, and a digest of all that went into it."""

    folder: Path
    key: str

    def files(self, pattern: str = "**/*") -> list[Path]:
        return sorted(p for p in self.folder.glob(pattern) if p.is_file() and p.name != _DONE)


class Workspace:
    """Runs stages in the work folder. Get one from `open_workspace`."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.outdir = Path(settings.outdir).expanduser()
        self.root = work_folder(settings)

    def fresh(self, name: str) -> Path:
        """An empty folder for a stage."""
        folder = self.root / name
        if folder.exists():
            (folder / _DONE).unlink(missing_ok=True)
            shutil.rmtree(folder)
        folder.mkdir()
        (folder / _DONE).touch()
        return folder

    def stage(self, name: str, inputs: Any, work: Callable[[Path, Settings], object]) -> Finished:
        """Call `work(out, settings)`, unless a resumed run has done so already.

        `inputs` are JSON values that change whenever the stage's input files do.
        """
        values = {setting: getattr(self.settings, setting) for setting in stage_settings(name)}
        key = hashlib.sha256(json.dumps([code_fingerprint(), values, inputs]).encode()).hexdigest()
        finished = Finished(self.root / name, key)
        if self.settings.resume and self._is_intact(finished):
            log.info("Reusing the finished %s stage", name)
            return finished
        out, started = self.fresh(name), time.monotonic()
        work(out, self.settings.for_stage(name))
        log.debug("The %s stage took %.3f s", name, time.monotonic() - started)
        write_json(finished.folder / _DONE, _record(finished))
        return finished

    def publish(self, stages: Iterable[Finished], *, replace_earlier: bool = True) -> None:
        """Put the stages' results in `outdir`. None is replaced until all are copied.

        They succeed the last run's results or, without `replace_earlier`, the last sweep's.
        """
        sources = {
            path.relative_to(stage.folder): path
            for stage in stages
            for path in stage.files()
            if path.suffix != ".npz" or path.parent != stage.folder
        }
        large = [source for source in sources.values() if source.suffix in _LARGE]
        with publishing(self.outdir, "run" if replace_earlier else "sweep") as staged:
            for name, source in sources.items():
                (staged / name).parent.mkdir(parents=True, exist_ok=True)
                (_link if source in large else shutil.copyfile)(source, staged / name)
        for source in large:
            source.unlink()

    def _is_intact(self, finished: Finished) -> bool:
        """Whether a stage's files are as it left them. Large ones are linked to in `outdir`."""
        done = read_json(finished.folder / _DONE)
        if done.get("key") != finished.key:
            return False
        for name in done.get("files", ()):
            if name.endswith(_LARGE) and not os.path.lexists(link := finished.folder / name):
                with suppress(OSError):
                    link.symlink_to(self.outdir.absolute() / name)
        return done == _record(finished)


def _link(source: Path, target: Path) -> None:
    """A second name for the file, or across disks a copy with the same time."""
    try:
        target.hardlink_to(source.resolve())
    except OSError:
        shutil.copy2(source, target)


def _record(finished: Finished) -> dict[str, Any]:
    files = {
        path.relative_to(finished.folder).as_posix(): stamp(path)[1:3] for path in finished.files()
    }
    return {"format_version": FORMAT_VERSION, "key": finished.key, "files": files}


@contextmanager
def open_workspace(settings: Settings) -> Iterator[Workspace]:
    """Make the work folder, and keep other runs out of it and of the results.

    With `clean`, the stages' folders are removed if the block ends well.
    """
    space, reference = Workspace(settings), settings.reference
    if reference and Path(reference).expanduser().resolve() == space.outdir.resolve():
        raise InputError(
            f"{reference}: holds the run that is the reference. Choose another --outdir."
        )
    # The first is locked wherever the work goes, as every run to `outdir` looks there.
    folders = {space.outdir / WORK: "--outdir"}
    folders.setdefault(space.root, "--work-dir")
    with ExitStack() as held:
        for folder, option in folders.items():
            held.enter_context(_locked(folder, option))
        adopt_first_release(space.outdir)
        remove_leftovers(space.outdir, space.root)
        yield space
        for folder in folders if settings.clean else ():
            for done in list(folder.glob(f"*/{_DONE}")):
                if not done.parent.is_symlink():
                    shutil.rmtree(done.parent, ignore_errors=True)


@contextmanager
def _locked(folder: Path, option: str) -> Iterator[None]:
    """A folder for this run alone. It goes again if it is left empty."""
    import fcntl

    path = folder / "lock"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = path.open("w")
    except OSError as error:
        raise InputError(
            f"{folder.parent}: cannot write here ({error.strerror}). Choose another {option}."
        ) from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if not os.path.samestat(os.fstat(lock.fileno()), path.stat()):
                raise BlockingIOError
        except (BlockingIOError, FileNotFoundError):
            raise InputError(
                f"{folder.parent}: another run is writing here. Wait, or choose another {option}."
            ) from None
        except OSError:
            log.debug("This file system has no locks")
        try:
            yield
        finally:
            path.unlink(missing_ok=True)
            with suppress(OSError):
                folder.rmdir()
