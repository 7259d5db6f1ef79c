"""Counts the bytes that any Python process reads from one file."""

import os

_HOOK = """
import io, os, pathlib

class Counting(io.FileIO):
    def readinto(self, space):
        size = super().readinto(space)
        with open({log!r}, "a") as log:
            print(size, file=log)
        return size

    def readall(self):
        return b"".join(iter(lambda: io.RawIOBase.read(self, 2**20), b""))

def counted(path, mode="r", *more, plain=pathlib.Path.open, **options):
    if os.path.realpath(path) == {file!r}:
        return io.BufferedReader(Counting(path))
    return plain(path, mode, *more, **options)

pathlib.Path.open = counted
"""


def counting_reads(file, folder, path=None):
    """An environment in which reads of `file` are logged in `folder`."""
    hook = _HOOK.format(file=str(file.resolve()), log=str(folder / "reads.log"))
    (folder / "sitecustomize.py").write_text(hook)
    paths = [folder, path or os.environ.get("PYTHONPATH")]
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, filter(None, paths)))}


def bytes_read(folder):
    return sum(map(int, (folder / "reads.log").read_text().split()))
