"""Finds the cells that some ids name, however another tool has spelt them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from scuddo.inputs.file_names import folder_name, stem, without_version
from scuddo.inputs.sheets.tables import plain_text

# Runs of bases, and the number of the GEM well that Cell Ranger appends. R makes its - a dot.
_BARCODE = re.compile(
    r"(?<![A-Za-z])([ACGTN]{8,}(?:[-_+.][ACGTN]{8,})*)(?:[-.](\d+))?(?![A-Za-z\d])"
)
_SEPARATOR = re.compile(r"[-_.:#| ]+")
_GEO_SAMPLE = re.compile(r"^GSM\d+_")
# A name that more cells share, as when every file is `contacts.pairs`, tells nothing.
_MOST_ALIKE = 100


class Way(Enum):
    """How an id was matched, from the surest on."""

    EXACT = "exactly"
    FILE = "as a file name"
    SPELLING = "but for separators, a GEO accession or a version"
    BARCODE = "by barcode, but for a suffix such as -1 or the library"


class KnownId(NamedTuple):
    """A name of `cell`. `file` is its own, if it has one. `libraries` name a file of many."""

    id: str
    cell: int
    file: str = ""
    libraries: tuple[str, ...] = ()


class Hit(NamedTuple):
    """`ignored` is a suffix or a library of the id that says nothing about the input."""

    cells: tuple[int, ...]
    way: Way
    ignored: str = ""


class Barcode(NamedTuple):
    """The parts of `LIBRARY_ACGTACGT-1`. The library may stand on either side."""

    bases: str
    well: str = ""
    library: str = ""


def split_barcode(id: str) -> Barcode | None:
    if not (found := _BARCODE.search(id)):
        return None
    library = _words(f"{id[: found.start()]}_{id[found.end() :]}")
    return Barcode(re.sub(r"\W", "_", found[1]), found[2] or "", library)


def with_bases(id: str, bases: str) -> str:
    """The id with another barcode, in the same library and well."""
    found = _BARCODE.search(id)
    return id[: found.start(1)] + bases + id[found.end(1) :] if found else bases


class CellIndex:
    """Each way of matching builds its look-up table when an id first needs it."""

    def __init__(self, known: Sequence[KnownId]) -> None:
        self.known = known

    @classmethod
    def of(cls, ids: Iterable[str], library: str = "") -> "CellIndex":
        return cls([KnownId(id, cell, "", (library,)) for cell, id in enumerate(ids)])

    def match(self, ids: Iterable[str]) -> dict[str, Hit]:
        """The hit of each id that has one. A bare barcode hits its cell in every library.

        A library that the input does not have is ignored, unless other ids show that the table
        names libraries as the input does: then it is a library that was not given.
        """
        hits: dict[str, Hit] = {}
        foreign: dict[str, Hit] = {}
        names_libraries = False
        for id in filter(None, dict.fromkeys(ids)):
            text = plain_text(id)
            if hit := self._by_name(text):
                hits[id], names_libraries = hit, True
            elif found := self._by_barcode(text):
                hit, is_known = found
                (foreign if is_known is False else hits)[id] = hit
                names_libraries |= bool(is_known)
        return hits if names_libraries else hits | foreign

    def _by_name(self, id: str) -> Hit | None:
        if cells := self._exact.get(id):
            return Hit(cells, Way.EXACT)
        if cells := self._by_stem.get(bare := _stem(id)):
            return Hit(cells, Way.FILE)
        cells = self._by_spelling.get(_spelling(bare))
        return Hit(cells, Way.SPELLING) if cells else None

    def _by_barcode(self, id: str) -> tuple[Hit, bool | None] | None:
        """The hit, and whether the input has the id's library (None if it names none)."""
        parsed = split_barcode(_stem(id))
        for theirs in [parsed] if parsed else _splits(id):
            same = [
                (ours, known)
                for ours, known in self._barcodes.get(theirs.bases, ())
                if not (ours.well and theirs.well) or ours.well == theirs.well
            ]
            is_known: bool | None = None
            if theirs.library:
                within = [
                    (ours, known)
                    for ours, known in same
                    if _is_library(theirs.library, (ours.library, *known.libraries))
                ]
                is_known = bool(within)
                # Only bases are distinctive enough to match under a library of another name.
                same = within or [each for each in same if parsed and not each[0].library]
            if same:
                well = f"-{theirs.well}" * bool(theirs.well and not same[0][0].well)
                cells = tuple(dict.fromkeys(known.cell for _, known in same))
                return Hit(cells, Way.BARCODE, theirs.library * (not is_known) + well), is_known
        return None

    @cached_property
    def _exact(self) -> dict[str, tuple[int, ...]]:
        return _grouped((plain_text(each.id), each.cell) for each in self.known)

    @cached_property
    def _by_stem(self) -> dict[str, tuple[int, ...]]:
        names = ((name, each.cell) for each in self.known for name in (each.id, each.file) if name)
        return _grouped((_stem(plain_text(name)), cell) for name, cell in names)

    @cached_property
    def _by_spelling(self) -> dict[str, tuple[int, ...]]:
        return _grouped((_spelling(_stem(plain_text(each.id))), each.cell) for each in self.known)

    @cached_property
    def _barcodes(self) -> dict[str, list[tuple[Barcode, KnownId]]]:
        found: dict[str, list[tuple[Barcode, KnownId]]] = {}
        for each in self.known:
            parsed = split_barcode(id := plain_text(each.id))
            if not parsed and each.libraries:
                parsed = Barcode(_words(id.removeprefix(f"{each.libraries[0]}_")))
            if parsed:
                found.setdefault(parsed.bases, []).append((parsed, each))
        return found


def summary(hits: Iterable[Hit]) -> str:
    """Such as `10 exactly; 2 as a file name`."""
    ways = Counter(hit.way for hit in hits)
    return "; ".join(f"{ways[way]:,} {way.value}" for way in Way if ways[way])


def _grouped(pairs: Iterable[tuple[str, int]]) -> dict[str, tuple[int, ...]]:
    groups: dict[str, tuple[int, ...]] = {}
    for key, cell in pairs:
        if key and cell not in (cells := groups.get(key, ())) and len(cells) < _MOST_ALIKE:
            groups[key] = (*cells, cell)
    return groups


def _stem(name: str) -> str:
    return name if name.isalnum() else stem(folder_name(name))


def _words(text: str) -> str:
    return _SEPARATOR.sub("_", text).strip("_")


def _spelling(name: str) -> str:
    return name if name.isalnum() else _words(without_version(_GEO_SAMPLE.sub("", name)))


def _splits(id: str) -> Iterator[Barcode]:
    """An id without bases, such as a well's: alone, and as each prefix and the rest."""
    words = _words(id).split("_")
    for n in range(len(words)):
        yield Barcode("_".join(words[n:]), "", "_".join(words[:n]))


def _is_library(library: str, names: Iterable[str]) -> bool:
    """`LC101` is the library of `GSM1_LC101.sc`. A bare number must be the whole name."""
    wanted = library.casefold()
    words = (_words(name).casefold() for name in names)
    return any(
        wanted == each or (not wanted.isdecimal() and f"_{wanted}_" in f"_{each}_")
        for each in words
    )
