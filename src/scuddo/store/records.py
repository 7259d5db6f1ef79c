"""The files that stages hand to each other: JSON, or uncompressed `.npz` with a JSON header.

The header holds the kind of file and its format version. Nothing is pickled, and the same
content always gives the same bytes.
"""

import json
import struct
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from scuddo._messages.errors import InputError
from scuddo.store.atomic import atomic, write_text
from scuddo.store.version import FORMAT_VERSION, check_version

_HEADER = "header.json"


def save(
    path: Path, kind: str, meta: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]
) -> Path:
    """Write `arrays`, and `meta` (JSON values), as a file of this `kind`."""
    header = {"kind": kind, "format_version": FORMAT_VERSION, "meta": meta}
    with atomic(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header))
        for name, array in arrays.items():
            whole = np.asarray(array, order="C")
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                npy.write_array(member, whole, version=(1, 0), allow_pickle=False)
    return path


def save_fields(path: Path, kind: str, fields: Mapping[str, Any]) -> Path:
    """`save` a record: its arrays as arrays, and its other fields as `meta`."""
    arrays = {name: v for name, v in fields.items() if isinstance(v, np.ndarray)}
    return save(path, kind, {name: v for name, v in fields.items() if name not in arrays}, arrays)


def load_fields(path: Path, kind: str) -> dict[str, Any]:
    """The fields that `save_fields` was given."""
    stored = Stored(path, kind)
    return stored.meta | stored.arrays()


class Stored:
    """A stored file. `meta` is read at once, and each array when it is asked for."""

    def __init__(self, path: Path, kind: str) -> None:
        self.path = path
        self._found: dict[str, tuple[int, tuple[int, ...], np.dtype[Any]]] = {}
        try:
            with zipfile.ZipFile(path) as archive:
                header = json.loads(archive.read(_HEADER))
                self._members = {
                    member.filename.removesuffix(".npy"): member.header_offset
                    for member in archive.infolist()
                    if member.filename != _HEADER
                }
        except (zipfile.BadZipFile, KeyError, ValueError) as error:
            raise self._damaged() from error
        check_version(path, header.get("format_version"))
        if header.get("kind") != kind:
            raise InputError(f"{path}: holds '{header.get('kind')}', where '{kind}' is needed.")
        self.meta: dict[str, Any] = header["meta"]

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def __getitem__(self, name: str) -> NDArray[Any]:
        with self.path.open("rb", buffering=0) as file:
            shape, dtype = self._seek(file, name)
            array = np.empty(shape, dtype)
            self._fill(file, array)
        return array

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {name: self[name] for name in self._members}

    def read_ranges(self, name: str, ranges: NDArray[Any], into: NDArray[Any]) -> None:
        """For each row (start, stop, at), copy `name[start:stop]` of a 1-D array to `into[at:]`."""
        with self.path.open("rb") as file:
            _, dtype = self._seek(file, name)
            origin, space = file.tell(), into.view(np.uint8).data
            for start, stop, at in (ranges * dtype.itemsize).tolist():
                file.seek(origin + start)
                if file.readinto(space[at : at + stop - start]) < stop - start:
                    raise self._damaged()

    def _seek(self, file: BinaryIO, name: str) -> tuple[tuple[int, ...], np.dtype[Any]]:
        """Move to an array's first byte, past the zip member's header and NumPy's."""
        if known := self._found.get(name):
            file.seek(known[0])
            return known[1:]
        file.seek(self._members[name] + 26)
        file.seek(sum(struct.unpack("<HH", file.read(4))), 1)
        try:
            npy.read_magic(file)
            shape, _, dtype = npy.read_array_header_1_0(file)
        except ValueError as error:
            raise self._damaged() from error
        if dtype.hasobject:
            raise self._damaged()
        self._found[name] = file.tell(), shape, dtype
        return shape, dtype

    def _fill(self, file: Any, array: NDArray[Any]) -> None:
        space = array.reshape(-1).view(np.uint8).data
        while len(space):
            if not (count := file.readinto(space)):
                raise self._damaged()
            space = space[count:]

    def _damaged(self) -> InputError:
        return InputError(
            f"{self.path}: damaged, or not written by scuddo. Restore it, or run without resume."
        )


def save_document(path: Path, kind: str, content: Mapping[str, Any]) -> Path:
    document = {"kind": kind, "format_version": FORMAT_VERSION, **content}
    write_text(path, json.dumps(document, separators=(",", ":"), allow_nan=False) + "\n")
    return path


def load_document(path: Path, kind: str) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except ValueError:
        document = None
    if not isinstance(document, dict) or document.pop("kind", None) != kind:
        raise InputError(f"{path}: damaged, or not a {kind} written by scuddo. Run without resume.")
    check_version(path, document.pop("format_version", None))
    return document
