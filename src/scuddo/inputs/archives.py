"""Unpacks tar and zip archives as a stream. A member's name never becomes a path."""

import errno
import re
import shutil
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, NamedTuple

from scuddo._messages.errors import InputError
from scuddo._messages.wording import counted, natural_key, some
from scuddo._system.limits import MAX_ARCHIVE_DEPTH, MAX_MEMBERS
from scuddo.inputs.compression import BAD_STREAM
from scuddo.inputs.file_names import named_as_archive, unpacked_name
from scuddo.inputs.listing import NEVER_CONTACTS, Listing
from scuddo.inputs.opening import base_name, damaged, decode, kind_of, open_bytes, read_start

_PIECE_BYTES = 2**20
_FILES_PER_FOLDER = 1000
_UTF8_FLAG = 1 << 11
# What a study's archive also holds, and is too large to unpack for nothing.
_OTHER_DATA = re.compile(
    r".+\.(f(ast)?[aq]|[bs]am|cram|sra|b[wb]|bigwig|bigbed|tdf|h5ad|loom|rds|pdf|png)",
    re.IGNORECASE,
)
_DAMAGE: tuple[type[Exception], ...] = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    *BAD_STREAM,
)


class _Member(NamedTuple):
    """`content` is None for a link, and `same_as` names the member that a hard link repeats."""

    name: str
    size: int
    content: IO[bytes] | None
    same_as: str = ""


def unpack_listing(
    listing: Listing, archives: Sequence[Path], out: Path, most_gb: float
) -> Listing:
    """The listing with each of its `archives` replaced by the members, which go into `out`."""
    unpacker = _Unpacker(out, most_gb)
    paths = dict(zip(listing.archives, archives, strict=True))
    loose = {unpacked_name(name) for f, name in enumerate(listing.files) if f not in paths}
    loose = loose if listing.origin == "folder" else set()
    files: list[str] = []
    unpacked: list[str] = []
    now: dict[int, range] = {}
    notes = list(listing.notes)
    for file, name in enumerate(listing.files):
        members = {name: ""}
        if file in paths:
            members = unpacker.members(paths[file], name, loose, notes)
            if not members and listing.origin != "folder":
                raise InputError(f"{name}: the archive holds no contact files. Check the path.")
        now[file] = range(len(files), len(files) + len(members))
        files += sorted(members, key=natural_key)
        unpacked += [members[member] for member in files[now[file].start :]]
    rows = [(e, file) for e, entry in enumerate(listing.entries) for file in now[entry.file]]
    if not rows:
        raise InputError(f"{listing.name}: no contact files found. Check the path.", *notes)
    entries, columns = [], listing.columns
    for e, file in rows:
        entry = listing.entries[e]
        # A row's id is a cell's only if its archive holds one file.
        cell = entry.cell if len(now[entry.file]) == 1 else ""
        entries.append(entry._replace(file=file, cell=cell))
    return replace(
        listing,
        origin="folder" if listing.origin == "file" else listing.origin,
        files=files,
        entries=entries,
        columns={title: [values[e] for e, _ in rows] for title, values in columns.items()},
        notes=notes,
        archives=[],
        unpacked=unpacked,
    )


class _Unpacker:
    """Holds all archives of a run to one set of limits."""

    def __init__(self, out: Path, most_gb: float) -> None:
        self._out, self._most_gb = out, most_gb
        self._bytes = self._seen = self._written = 0

    def members(
        self, path: Path, name: str, loose: set[str], notes: list[str], depth: int = 1
    ) -> dict[str, str]:
        """Where below `out` each member is now. Those named as `loose` files are left out."""
        if depth > MAX_ARCHIVE_DEPTH:
            raise InputError(
                f"{name}: archives are nested over the limit of {MAX_ARCHIVE_DEPTH} deep. Unpack "
                "the outer ones."
            )
        paths: dict[str, str] = {}
        left: dict[str, list[str]] = {}
        try:
            for member in _members(path, name):
                full_name, base = f"{name}/{_tidy(member.name)}", base_name(member.name)
                self._count(name, member.size)
                if NEVER_CONTACTS.fullmatch(base) or _OTHER_DATA.fullmatch(unpacked_name(base)):
                    left.setdefault("that hold no contacts", []).append(base)
                elif unpacked_name(base) in loose:
                    left.setdefault("that lie unpacked beside it", []).append(base)
                elif member.content:
                    paths[full_name] = self._write(member.content)
                elif same := paths.get(f"{name}/{_tidy(member.same_as)}"):
                    paths[full_name] = same
                else:
                    left.setdefault("that are links or devices", []).append(base)
        except _DAMAGE as error:
            if (number := getattr(error, "errno", None)) in (errno.ENOSPC, errno.EDQUOT):
                raise InputError(
                    f"{name}: there is no room to unpack it in {self._out}. Free some, or give a "
                    "larger disk with --work-dir."
                ) from None
            if number:
                raise
            raise damaged(name, str(error).lower()) from None
        notes += [
            f"{name}: left out members {why}: {counted(len(names), 'file')} ({some(names, 3)})."
            for why, names in left.items()
        ]
        inner = {
            full_name: paths.pop(full_name)
            for full_name in list(paths)
            if named_as_archive(full_name)
        }
        for full_name, place in inner.items():
            paths |= self.members(self._out / place, full_name, loose, notes, depth + 1)
        for place in set(inner.values()):
            (self._out / place).unlink()
        return paths

    def _count(self, name: str, size: int) -> None:
        """Neither library gives more of a member than its stated size."""
        self._bytes += size
        self._seen += 1
        if self._bytes > self._most_gb * 1e9:
            raise InputError(
                f"{name}: unpacks to more than the limit of {self._most_gb:g} GB. If that is "
                "right, and the work folder has the room, raise --max-unpacked-gb."
            )
        if self._seen > MAX_MEMBERS:
            raise InputError(f"{name}: has over the limit of {MAX_MEMBERS:,} members. Split it.")

    def _write(self, content: IO[bytes]) -> str:
        folder, number = divmod(self._written, _FILES_PER_FOLDER)
        self._written += 1
        path = self._out / (place := f"{folder:04d}/{number:03d}")
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb") as file:
            shutil.copyfileobj(content, file, _PIECE_BYTES)
        return place


def _tidy(name: str) -> str:
    """A member's name, for messages and ids."""
    parts = decode(name.encode("utf-8", "surrogateescape")).replace("\\", "/").split("/")
    return re.sub(r"[\0-\x1f]|::", "_", "/".join(p for p in parts if p not in ("", ".", "..")))


def _members(path: Path, name: str) -> Iterator[_Member]:
    kind = kind_of(read_start(path, name, 4096))
    if kind not in ("tar", "zip"):
        raise InputError(
            f"{name}: is named as an archive, but is no tar or zip file. Download it again, or "
            "correct its name."
        )
    return _of_tar(path, name) if kind == "tar" else _of_zip(path, name)


class _Header(tarfile.TarInfo):
    """tarfile takes a header that is missing or damaged for the end of the archive."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Any:
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if type(error).__name__ == "EOFHeaderError":
                raise
            raise tarfile.ReadError(str(error)) from None


def _of_tar(path: Path, name: str) -> Iterator[_Member]:
    with open_bytes(path, name) as stream:
        with tarfile.open(fileobj=stream, mode="r|", tarinfo=_Header, bufsize=2**16) as archive:
            while member := archive.next():
                if member.isfile():
                    yield _Member(member.name, member.size, archive.extractfile(member))
                elif not member.isdir():
                    yield _Member(member.name, 0, None, member.linkname * member.islnk())
        stream.read(_PIECE_BYTES)  # to the checksum, if it is compressed


def _zip_name(member: zipfile.ZipInfo) -> str:
    """zipfile takes a name without the UTF-8 flag for CP437, but macOS and Linux write UTF-8."""
    if not member.flag_bits & _UTF8_FLAG:
        with suppress(UnicodeError):
            return member.filename.encode("cp437").decode()
    return member.filename


def _of_zip(path: Path, name: str) -> Iterator[_Member]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if stat.S_ISLNK(member.external_attr >> 16):
                yield _Member(_zip_name(member), 0, None)
            elif not member.is_dir():
                try:
                    content = archive.open(member)
                except (RuntimeError, NotImplementedError):
                    raise InputError(
                        f"{name}: {_tidy(_zip_name(member))} has a password, or a compression "
                        "that scuddo cannot read. Unpack the archive, and give the folder."
                    ) from None
                with content:
                    yield _Member(_zip_name(member), member.file_size, content)
