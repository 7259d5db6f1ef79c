"""The work folder of a local run: which stages are finished, and how results leave it."""

import hashlib
import json
import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import scuddo
from scuddo._errors import InputError
from scuddo._progress import log
from scuddo._settings import Settings, stage_settings
from scuddo.store.atomic import atomic, write_json
from scuddo.store.records import FORMAT_VERSION

WORK = ".scuddo-work"
_DONE = ".done.json"
_PUBLISHED = "published.json"


@cache
def code_fingerprint() -> str:
    """The version, and a digest of the package's source: it changes whenever the code does."""
    digest = hashlib.sha256()
    for path in sorted(Path(scuddo.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return f"{scuddo.__version__}+{digest.hexdigest()[:12]}"


def stamp(path: Path) -> list[Any]:
    """What changes when a file does."""
    status = path.stat()
    return [str(path.absolute()), status.st_size, status.st_mtime_ns, status.st_ctime_ns]


@dataclass(frozen=True)
class Finished:
    """A stage's folder, and a digest of all that went into it."""

    folder: Path
    key: str

    def files(self, pattern: str = "**/*") -> list[Path]:
        return sorted(p for p in self.folder.glob(pattern) if p.is_file() and p.name != _DONE)


class Workspace:
    """Runs stages in `outdir`'s work folder. Get one from `open_workspace`."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.outdir = Path(settings.outdir).expanduser()
        self.root = self.outdir / WORK

    def fresh(self, name: str) -> Path:
        """An empty folder for a stage."""
        folder = self.root / name
        if folder.exists():
            (folder / _DONE).unlink(missing_ok=True)
            shutil.rmtree(folder)
        folder.mkdir()
        return folder

    def stage(self, name: str, inputs: Any, work: Callable[[Path, Settings], object]) -> Finished:
        """Call `work(out, settings)`, unless a resumed run has done so already.

        `inputs` are JSON values that change whenever the stage's input files do.
        """
        own = {setting: getattr(self.settings, setting) for setting in stage_settings(name)}
        key = hashlib.sha256(json.dumps([code_fingerprint(), own, inputs]).encode()).hexdigest()
        finished = Finished(self.root / name, key)
        if self.settings.resume and _read(finished.folder / _DONE) == _record(finished):
            log.info("Reusing the finished %s stage", name)
            return finished
        out, started = self.fresh(name), time.monotonic()
        work(out, self.settings.for_stage(name))
        log.debug("The %s stage took %.3f s", name, time.monotonic() - started)
        write_json(finished.folder / _DONE, _record(finished))
        return finished

    def publish(self, stages: Iterable[Finished], *, replace_earlier: bool = True) -> None:
        """Copy the stages' results to `outdir`. None is replaced until all are copied."""
        sources = {
            path.relative_to(stage.folder).as_posix(): path
            for stage in stages
            for path in stage.files()
            if path.suffix != ".npz"
        }
        with ExitStack() as renames:
            for name, source in sources.items():
                shutil.copyfile(
                    source, temporary := renames.enter_context(atomic(self.outdir / name))
                )
                with temporary.open("rb+") as file:
                    os.fsync(file.fileno())
        if replace_earlier:
            earlier = {
                self.outdir / name for name in _read(self.root / _PUBLISHED).get("files", [])
            }
            earlier.update(self.outdir.glob("pooled/cluster_[0-9]*.cool"))
            for path in earlier - {self.outdir / name for name in sources}:
                if path.resolve().is_relative_to(self.outdir.resolve()):
                    path.unlink(missing_ok=True)
            content = {"format_version": FORMAT_VERSION, "files": sorted(sources)}
            write_json(self.root / _PUBLISHED, content)


def _record(finished: Finished) -> dict[str, Any]:
    files = {
        path.relative_to(finished.folder).as_posix(): stamp(path)[1:3] for path in finished.files()
    }
    return {"format_version": FORMAT_VERSION, "key": finished.key, "files": files}


def _read(path: Path) -> dict[str, Any]:
    """A JSON record, or nothing if it is missing or damaged."""
    with suppress(OSError, ValueError):
        if isinstance(record := json.loads(path.read_bytes()), dict):
            return record
    return {}


@contextmanager
def open_workspace(settings: Settings) -> Iterator[Workspace]:
    """Make the work folder, and keep other runs out of it."""
    import fcntl

    space = Workspace(settings)
    try:
        space.root.mkdir(parents=True, exist_ok=True)
        lock = (space.root / "lock").open("w")
    except OSError as error:
        raise InputError(
            f"{space.outdir}: cannot write here ({error.strerror}). Choose another --outdir."
        ) from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{space.outdir}: another run is writing here. Wait, or choose another --outdir."
            ) from None
        except OSError:
            log.debug("This file system has no locks")
        yield space
