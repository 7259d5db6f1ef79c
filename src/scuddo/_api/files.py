"""The output folder behind a `Result`, from which its parts are read when they are first used."""

import shutil
import tempfile
import weakref
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scuddo._messages.errors import InputError
from scuddo._settings.values import base_pairs

if TYPE_CHECKING:
    from scuddo.outputs.report.locus.reading import PooledResults


def bin_size(resolution: int | str | None) -> int | None:
    try:
        return None if resolution is None else base_pairs(resolution)
    except ValueError as error:
        raise InputError(f"Invalid value '{resolution}' for 'resolution': {error}") from None


class ResultFiles:
    """Without a `folder`, a temporary one, which lasts as long as this object."""

    def __init__(self, folder: Path | None = None) -> None:
        self.is_temporary = folder is None
        self.path = (folder or Path(tempfile.mkdtemp(prefix="scuddo-"))).absolute()
        self._stamp: tuple[int, int] | None = None
        if self.is_temporary:
            self.remove = weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)

    def __getstate__(self) -> dict[str, Any]:
        """A copy refers to the folder, and does not keep a temporary one alive."""
        return {n: value for n, value in vars(self).items() if n not in ("remove", "_pooled")}

    def _current_stamp(self) -> tuple[int, int]:
        status = (self.path / "metrics.json").stat()
        return status.st_size, status.st_mtime_ns

    def pin(self) -> None:
        """Note which run the folder holds now."""
        self._stamp = self._current_stamp()

    @property
    def folder(self) -> Path:
        """The folder, as long as it holds that run."""
        if not (self.path / "metrics.json").exists():
            advice = "Give the run an outdir to keep it." if self.is_temporary else "Load it anew."
            raise InputError(f"{self.path}: the files of this result are gone. {advice}")
        if self._current_stamp() != self._stamp:
            raise InputError(
                f"{self.path}: a later run has replaced the files of this result. Load that with "
                "scuddo.load, and give each run an outdir of its own."
            )
        return self.path

    def file(self, name: str) -> Path:
        if not (path := self.folder / name).is_file():
            raise InputError(f"{self.path}: has no {name}. Restore it, or run again.")
        return path

    @property
    def pooled(self) -> "PooledResults":
        self.file("metrics.json")
        return self._pooled

    @cached_property
    def _pooled(self) -> "PooledResults":
        from scuddo.running.plot import open_results

        return open_results(self.path)
