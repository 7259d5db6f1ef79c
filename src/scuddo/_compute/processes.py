"""Processes that help a run. Each spends a second or more on imports, so they start early."""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from scuddo._errors import InputError


class Child(NamedTuple):
    """A process that waits for its standard input to be closed, and its own empty folder."""

    process: subprocess.Popen[bytes]
    folder: Path

    def start(self, message: bytes) -> None:
        (self.folder / "message").write_bytes(message)
        assert self.process.stdin
        self.process.stdin.close()

    def call(self, function: Callable[..., object], *arguments: object) -> None:
        """Start a process that is in this module's `main`."""
        self.start(pickle.dumps((function, arguments)))

    def join(self, trouble: str) -> None:
        """Wait for the call's end. Bad input or a full disk is raised here, as it was there."""
        if failure := self.failure():
            if (raised := self.folder / "error").exists():
                raise pickle.loads(raised.read_bytes())
            raise RuntimeError(f"{trouble}:\n{failure}")

    def failure(self) -> str | None:
        """Wait for its end. If that was bad, the last that it said."""
        if not self.process.wait():
            return None
        said = (self.folder / "log").read_text("utf-8", "replace")[-3000:]
        return f"{said}\nIt ended with status {self.process.returncode}."


@contextmanager
def child(
    module: str,
    environment: Mapping[str, str],
    *,
    at_home: bool = False,
    within: Path | None = None,
) -> Iterator[Child]:
    """Run the `main(folder)` of a module. `at_home`, it knows no folder but its own."""
    with tempfile.TemporaryDirectory(prefix="scuddo-helper-", dir=within) as name:
        folder = Path(name).absolute()
        homes = ("HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME", "TMPDIR") if at_home else ()
        paths = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path if entry)
        own = {"PYTHONPATH": paths, "PYTHONUTF8": "1", "OPENBLAS_NUM_THREADS": "1"}
        # Imports make no garbage, and the process has nothing to tidy away.
        program = f"import gc, os, sys; gc.disable(); from {module} import main; "
        program += "main(sys.argv[1]); sys.stdout.flush(); os._exit(0)"
        with (folder / "log").open("wb") as log:
            streams: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": log, "stderr": log}
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", program, str(folder)],
                cwd=folder if at_home else None,
                env={**environment, **own, **dict.fromkeys(homes, str(folder))},
                **streams,
            )
        with process:
            try:
                yield Child(process, folder)
            finally:
                process.kill()


def await_message(folder: Path) -> bytes:
    """In the child. If the parent went away without a word, so does it."""
    sys.stdin.buffer.read()
    if not (folder / "message").exists():
        sys.exit()
    return (folder / "message").read_bytes()


def main(folder: str) -> None:
    """In the child: make the parent's `call`."""
    function, arguments = pickle.loads(await_message(Path(folder)))
    try:
        function(*arguments)
    except (InputError, OSError, MemoryError) as error:
        Path(folder, "error").write_bytes(pickle.dumps(error))
        raise
