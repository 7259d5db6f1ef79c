"""The files that `--input` names, as the user wrote them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from scuddo.io.documents import load_document, save_document


class Entry(NamedTuple):
    """A samplesheet's row, or one file. `file` indexes the listing's files."""

    file: int
    group: str = ""  # what follows :: in a cooler URI
    cell: str = ""  # the id that the user gave
    line: int = 0


@dataclass(frozen=True)
class Listing:
    """`origin` is `sheet` (paths are relative to it), `file` (the input itself) or `folder`.

    In a folder or glob, files that hold no contacts are left out. `columns` align with `entries`.
    """

    name: str
    origin: str
    files: list[str]
    entries: list[Entry]
    columns: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def where(self, entry: Entry) -> str:
        return f"{self.name}, line {entry.line}" if entry.line else self.files[entry.file]


def split_uri(uri: str) -> tuple[str, str]:
    """The file and the group of `file.mcool::/resolutions/1000000`."""
    file, _, group = uri.partition("::")
    return file.removeprefix("file://"), group.strip("/")


def save_listing(path: Path, listing: Listing) -> Path:
    return save_document(path, "listing", vars(listing))


def load_listing(path: Path) -> Listing:
    stored = load_document(path, "listing")
    stored["entries"] = [Entry(*entry) for entry in stored["entries"]]
    return Listing(**stored)
