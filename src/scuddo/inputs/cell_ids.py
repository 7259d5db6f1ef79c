"""Finds the cells that some ids name, however another tool has spelt them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from scuddo.inputs.file_names import folder_name, stem, without_version
from scuddo.inputs.sheets.tables import ID_COLUMNS, column_key, plain_text

# Runs of bases, and the number of the GEM well that Cell Ranger appends. R makes its - a dot.
_BARCODE = re.compile(
    r"(?<![A-Za-z])([ACGTN]{8,}(?:[-_+.][ACGTN]{8,})*)(?:[-.](\d+))?(?![A-Za-z\d])"
)
_SEPARATOR = re.compile(r"[-_.:#| ]+")
_GEO_SAMPLE = re.compile(r"^GSM\d+_")
# A name that more cells share, as when every file is `contacts.pairs`, tells nothing.
_MOST_ALIKE = 100
_COMPLEMENT = str.maketrans("ACGT", "TGCA")


class Way(Enum):
    """How an id was matched, from the surest on."""

    EXACT = "exactly"
    FILE = "as a file name"
    SPELLING = "but for separators, a GEO accession or a version"
    BARCODE = "by barcode, but for a suffix such as -1 or the library"
    PART = "as part of just one name"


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
    if not (match := _BARCODE.search(id)):
        return None
    library = _words(f"{id[: match.start()]}_{id[match.end() :]}")
    return Barcode(re.sub(r"\W", "_", match[1]), match[2] or "", library)


def with_bases(id: str, bases: str) -> str:
    """The id with another barcode, in the same library and well."""
    match = _BARCODE.search(id)
    return id[: match.start(1)] + bases + id[match.end(1) :] if match else bases


class CellIndex:
    """Each way of matching builds its look-up table when an id first needs it."""

    def __init__(self, known: Sequence[KnownId]) -> None:
        self.known = known
        self._by_phrase: dict[int, dict[str, tuple[int, ...]]] = {}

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
        names_libraries, ids = False, list(filter(None, dict.fromkeys(ids)))
        for id in ids:
            text = plain_text(id)
            if hit := self._by_name(text):
                hits[id], names_libraries = hit, True
            elif by_barcode := self._by_barcode(text):
                hit, is_known = by_barcode
                (foreign if is_known is False else hits)[id] = hit
                names_libraries |= bool(is_known)
        hits |= {} if names_libraries else foreign
        return hits | self._within_names(ids, hits) if len(hits) < len(ids) else hits

    def reversal_advice(self, ids: Sequence[str], matches: int) -> str:
        """Advice if the reverse complements of `ids` name over twice `matches` cells, or ""."""
        flipped = self.match(map(_reverse_complement, filter(_BARCODE.search, ids)))
        return (
            f"The reverse complements of {len(flipped):,} of its barcodes are in the input, as "
            "sequencers read an index from either strand. Reverse-complement the table's barcodes."
        ) * (len(flipped) > 2 * matches)

    def _within_names(self, ids: Sequence[str], hits: dict[str, Hit]) -> dict[str, Hit]:
        """The hits of ids that are whole words within one name, such as `A1` in `GSM7_A1.dedup`."""
        plain = (id for id in ids if not (_BARCODE.search(id) or column_key(id) in ID_COLUMNS))
        holders = {id: self._containing(id) for id in plain}
        unique = {id: names[0] for id, names in holders.items() if len(names) == 1}
        # A cell that two ids could mean goes to neither.
        claims = Counter(self.known[n].cell for id, n in unique.items() if id not in hits)
        claims.update(cell for hit in hits.values() for cell in hit.cells)
        # If `P1_A1` and `P2_A1` are two cells, `A2` need not be `P2_A2`. So a word that mostly
        # tells apart the names around one id may not be passed over.
        telling: Counter[str] = Counter()
        settled = set(unique.values())
        for names in holders.values():
            if words := [set(self._name_words[n]) for n in names if n not in settled]:
                telling.update(set.union(*words) - set.intersection(*words))
        rest = {id: set(self._name_words[n]) - {*_words(id).split("_")} for id, n in unique.items()}
        passed_over = Counter(word for words in rest.values() for word in words)
        return {
            id: Hit((self.known[n].cell,), Way.PART)
            for id, n in unique.items()
            if id not in hits and claims[self.known[n].cell] == 1
            if all(telling[word] < passed_over[word] for word in rest[id])
        }

    def _containing(self, id: str) -> tuple[int, ...]:
        """The places in `known` of the names that contain the id. Each look-up is one hash."""
        phrase = _words(plain_text(id))
        if (length := phrase.count("_") + 1) not in self._by_phrase:
            names = enumerate(self._name_words)
            pairs = ((part, n) for n, words in names for part in _phrases(words, length))
            self._by_phrase[length] = _grouped(pairs)
        return self._by_phrase[length].get(phrase, ())

    @cached_property
    def _name_words(self) -> list[list[str]]:
        return [_words(plain_text(known.id)).split("_") for known in self.known]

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
                same = within or [pair for pair in same if parsed and not pair[0].library]
            if same:
                well = f"-{theirs.well}" * bool(theirs.well and not same[0][0].well)
                cells = tuple(dict.fromkeys(known.cell for _, known in same))
                return Hit(cells, Way.BARCODE, theirs.library * (not is_known) + well), is_known
        return None

    @cached_property
    def _exact(self) -> dict[str, tuple[int, ...]]:
        return _grouped((plain_text(known.id), known.cell) for known in self.known)

    @cached_property
    def _by_stem(self) -> dict[str, tuple[int, ...]]:
        names = ((name, cell) for id, cell, file, _ in self.known for name in (id, file) if name)
        return _grouped((_stem(plain_text(name)), cell) for name, cell in names)

    @cached_property
    def _by_spelling(self) -> dict[str, tuple[int, ...]]:
        return _grouped((_spelling(_stem(plain_text(id))), cell) for id, cell, _, _ in self.known)

    @cached_property
    def _barcodes(self) -> dict[str, list[tuple[Barcode, KnownId]]]:
        by_bases: dict[str, list[tuple[Barcode, KnownId]]] = {}
        for known in self.known:
            parsed = split_barcode(id := plain_text(known.id))
            if not parsed and known.libraries:
                parsed = Barcode(_words(id.removeprefix(f"{known.libraries[0]}_")))
            if parsed:
                by_bases.setdefault(parsed.bases, []).append((parsed, known))
        return by_bases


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


def _phrases(words: Sequence[str], length: int) -> Iterator[str]:
    """Each run of `length` words of a name that could be its cell's id.

    A short number belongs to the word before it: `cell_1_2` holds neither `cell_1` nor `2`.
    """
    for start in range(len(words) - length + 1):
        phrase, after = "_".join(words[start : start + length]), words[start + length :]
        is_first = not start or (start == 1 and _GEO_SAMPLE.match(f"{words[0]}_"))
        is_cut_short = after and after[0].isdecimal() and len(after[0]) < 5
        if not is_cut_short and (is_first or not phrase.isdecimal()):
            yield phrase


def _reverse_complement(id: str) -> str:
    return re.sub("[ACGTN]{8,}", lambda bases: bases[0][::-1].translate(_COMPLEMENT), id)


def _splits(id: str) -> Iterator[Barcode]:
    """An id without bases, such as a well's: alone, and as each prefix and the rest."""
    words = _words(id).split("_")
    for n in range(len(words)):
        yield Barcode("_".join(words[n:]), "", "_".join(words[:n]))


def _is_library(library: str, names: Iterable[str]) -> bool:
    """`LC101` is the library of `GSM1_LC101.sc`. A bare number must be the whole name."""
    wanted = library.casefold()
    words = (_words(name).casefold() for name in names)
    return any(wanted == w or (not wanted.isdecimal() and f"_{wanted}_" in f"_{w}_") for w in words)
