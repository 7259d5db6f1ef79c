"""Where compiled kernels are kept: in a folder named for the source that they were built from.

Numba itself checks only a kernel's file, and not the functions and constants that it takes from
others. So the name has a digest of the module and of all that it imports from its package.
"""

import ast
import atexit
import hashlib
import os
import pickletools
import shutil
import stat
import sys
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from scuddo._compute.scratch import require_room

# Numba stops if it cannot save a kernel, so it gets no cache on a full disk.
_ROOM = 2**23


@cache
def cache_folder(module: str, chosen: str) -> Path | None:
    """A folder for this module's kernels that can be written to, if there is any.

    `chosen` is NUMBA_CACHE_DIR, or empty.
    """
    package = Path(str(sys.modules[module.partition(".")[0]].__file__)).parent
    name = f"{module}-{_digest(package, module)}"
    shipped = package / "__pycache__" / "kernels" / name
    if (root := _writable_root(shipped.parent, chosen)) is None:
        return None
    if not (folder := root / name).exists():
        with suppress(OSError):
            if folder == shipped:
                for outdated in set(root.glob(f"{module}-*")) - {folder}:
                    shutil.rmtree(outdated)
            elif shipped.exists():
                # Numba reads only from a cache that it can write to, so it gets a copy.
                with tempfile.TemporaryDirectory(dir=root) as beside:
                    for file in shipped.glob("*/*"):
                        copy = Path(beside, name, file.relative_to(shipped))
                        copy.parent.mkdir(parents=True, exist_ok=True)
                        shutil.copyfile(file, copy)
                    Path(beside, name).rename(folder)
    with suppress(OSError):
        if not all(map(_is_whole, folder.glob("*/*.nb[ic]"))):
            # Numba would fail on every run. Without the files, it compiles them again.
            shutil.rmtree(folder, ignore_errors=True)
    return folder


def _is_whole(path: Path) -> bool:
    """Whether a file of Numba's is complete: an index is two pickles, and a kernel is one."""
    with path.open("rb") as file:
        try:
            for _ in range(2 if path.suffix == ".nbi" else 1):
                deque(pickletools.genops(file), maxlen=0)
        except ValueError:
            return False
    return True


def _digest(package: Path, module: str) -> str:
    seen, waiting = set(), {module}
    while waiting:
        seen.add(name := waiting.pop())
        waiting |= _source(package, name)[1] - seen
    sources = (_source(package, name)[0] for name in sorted(seen))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:16]


@cache
def _source(package: Path, module: str) -> tuple[bytes, frozenset[str]]:
    """A module's text, and the names that it imports at its top. Other packages' have neither."""
    top, *parts = module.split(".")
    stem = package.joinpath(*parts)
    for path in (stem / "__init__.py", stem.with_suffix(".py")):
        if top == package.name and path.is_file():
            text, names = path.read_bytes(), set()
            for node in ast.parse(text).body:
                if isinstance(node, ast.ImportFrom):
                    names |= {str(node.module), *(f"{node.module}.{n.name}" for n in node.names)}
                elif isinstance(node, ast.Import):
                    names |= {alias.name for alias in node.names}
            return text, frozenset(names)
    return b"", frozenset()


@cache
def _writable_root(in_package: Path, chosen: str) -> Path | None:
    with suppress(OSError):
        for root in _roots(in_package, chosen):
            with suppress(OSError):
                root.mkdir(parents=True, exist_ok=True)
                require_room(root, _ROOM)
                return root
    return None


def _roots(in_package: Path, chosen: str) -> Iterator[Path]:
    """From the best place to the worst. Only the last is lost when the process ends."""
    if chosen:
        yield Path(chosen, "scuddo").absolute()
    yield in_package
    with suppress(RuntimeError):
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "scuddo").absolute()
    # Kernels are pickles, so nobody else may be able to put one there.
    with suppress(OSError, AttributeError):
        private = Path(tempfile.gettempdir(), f"scuddo-kernels-{os.getuid()}")
        private.mkdir(0o700, exist_ok=True)
        status = private.lstat()
        if status.st_uid == os.getuid() and status.st_mode & ~stat.S_ISGID == stat.S_IFDIR | 0o700:
            yield private
    last = tempfile.mkdtemp(prefix="scuddo-kernels-")
    atexit.register(shutil.rmtree, last, ignore_errors=True)
    yield Path(last)
