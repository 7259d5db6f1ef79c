"""Numbers the cells of a table as its rows stream past. There may be millions of them."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from scuddo._errors import InputError
from scuddo._jit import compiled
from scuddo._maps import Array
from scuddo._simd import word
from scuddo.inputs.formats.model import CELL_ROLES, Recipe
from scuddo.inputs.opening import decode

if TYPE_CHECKING:
    from scuddo.inputs.formats.blocks import Block

_SPACE, _TAB, _LINE = 32, 9, 10
_ONE, _MIXER = np.uint64(1), np.uint64(0x9E3779B97F4A7C15)


class Barcodes:
    """Cells are numbered from 0 as they first appear. One with several columns is their tuple."""

    def __init__(self, recipe: Recipe) -> None:
        self._columns = {role: _Words() for role in CELL_ROLES if role in recipe.columns}
        self._tuples = _Words() if len(self._columns) > 1 else next(iter(self._columns.values()))

    def __len__(self) -> int:
        return self._tuples.count

    def lacking(self, block: "Block") -> Array:
        """Which rows have nothing, a dot, a dash, a star or NA for a barcode."""
        lacking = np.zeros(len(block), bool)
        for role in self._columns:
            data, cuts = block.texts(role)
            if len(row := np.flatnonzero(np.diff(cuts) <= 2)):
                padded, length = np.pad(data, (0, 2)), np.diff(cuts)[row]
                first, second = padded[cuts[row]], padded[cuts[row] + 1]
                is_mark = (length == 1) & np.isin(first, list(b".-*"))
                is_na = (length == 2) & (first == ord("N")) & (second == ord("A"))
                lacking[row] |= (length == 0) | is_mark | is_na
        return lacking

    def numbers(self, block: "Block", rows: Array | None = None) -> Array:
        """The cell of each row, or of each of `rows`."""
        found = []
        for role, words in self._columns.items():
            found.append(words.numbers(*block.texts(role, rows), trim=True))
            if found[-1].min() < 0:
                at = int(found[-1].argmin())
                where = block.where(at if rows is None else int(rows[at]))
                raise InputError(f"{where}: {role} is empty. Fill it in, or remove the line.")
        if len(found) == 1:
            return found[0]
        tuples = np.column_stack(found)
        cuts = np.arange(len(tuples) + 1, dtype=np.int32) * tuples[0].nbytes
        return self._tuples.numbers(np.frombuffer(tuples.tobytes(), np.uint8), cuts, trim=False)

    def names(self) -> tuple[list[str], list[str]]:
        """The id of each cell, and remarks on how they were chosen."""
        texts = {role: words.texts() for role, words in self._columns.items()}
        if len(texts) == 1:
            return texts.popitem()[1], []
        tuples = self._tuples.data.reshape(len(self), -1)[:, :-1].copy().view(np.int32)
        parts = {
            role: [own[n] for n in column.tolist()]
            for (role, own), column in zip(texts.items(), tuples.T, strict=True)
        }
        # Higashi's cell_name is the better id, unless cells share one.
        if len(texts.get("cell_id", ())) == len(self) > len(texts.get("cell", ())):
            return parts["cell_id"], ["cells share a name, so their ids come from cell_id."]
        if "cell2" not in texts and len(texts["cell"]) == len(self):
            return parts["cell"], []
        return ["_".join(dict.fromkeys(each)) for each in zip(*parts.values(), strict=True)], []


class _Words:
    """A hash table of byte strings that lasts from block to block, which Arrow's do not."""

    def __init__(self) -> None:
        self.count = 0
        self._slots = np.full(0, -1, np.int32)
        self._hashes, self._ends = np.zeros(0, np.uint32), np.zeros(1, np.int64)
        self._data = np.zeros(0, np.uint8)

    @property
    def data(self) -> Array:
        """Every word, each followed by a line end."""
        return self._data[: self._ends[self.count]]

    def texts(self) -> list[str]:
        content = self.data.tobytes()
        if content.count(b"\n") > self.count:  # a quoted id may span lines
            ends = pairwise(self._ends[: self.count + 1].tolist())
            return [" ".join(decode(content[a:b]).split()) for a, b in ends]
        if content.isascii():
            return content.decode().split("\n")[:-1]
        return [decode(each).strip() for each in content.split(b"\n")[:-1]]

    def numbers(self, data: Array, cuts: Array, *, trim: bool) -> Array:
        """The number of each word `data[cuts[i]:cuts[i + 1]]`, or -1 for an empty one."""
        most = self.count + len(cuts)
        if most > len(self._hashes):
            size = 1 << most.bit_length()
            self._hashes, self._ends = np.resize(self._hashes, size), np.resize(self._ends, size)
            self._slots = np.full(2 * size, -1, np.int32)
            _rehash(self._hashes[: self.count], self._slots)
        if (needed := len(self.data) + len(data) + len(cuts)) > len(self._data):
            self._data = np.r_[self.data, np.zeros(needed, np.uint8)]
        out = np.empty(len(cuts) - 1, np.int32)
        table = (self._slots, self._hashes, self._ends, self._data)
        self.count = _look_up(data, cuts.copy(), trim, *table, self.count, out)
        return out


@compiled
def _rehash(hashes: Array, slots: Array) -> None:
    for number in range(len(hashes)):
        slot = hashes[number] & len(slots) - 1
        while slots[slot] >= 0:
            slot = slot + 1 & len(slots) - 1
        slots[slot] = number


@compiled
def _look_up(
    data: Array,
    cuts: Array,
    trim: bool,
    slots: Array,
    hashes: Array,
    ends: Array,
    held: Array,
    count: int,
    out: Array,
) -> int:
    for row in range(len(out)):
        # Unsigned places spare each access a check for counting from the end.
        start, stop = np.uint64(cuts[row]), np.uint64(cuts[row + 1])
        while trim and start < stop and (data[start] == _SPACE or data[start] == _TAB):
            start += _ONE
        while trim and start < stop and (data[stop - _ONE] == _SPACE or data[stop - _ONE] == _TAB):
            stop -= _ONE
        length, mixed = stop - start, np.uint64(0)
        # Eight bytes at a time, from the end. The first eight may overlap the next.
        first, at = np.int64(start), np.int64(length) - 8
        if at < 0:
            for n in range(start, stop):
                mixed = mixed * np.uint64(257) + data[n]
        else:
            while at > 0:
                mixed = (mixed ^ mixed >> np.uint64(29) ^ word(data, first + at)) * _MIXER
                at -= 8
            mixed = (mixed ^ mixed >> np.uint64(29) ^ word(data, first)) * _MIXER
        mixed = (mixed ^ mixed >> np.uint64(29)) * _MIXER
        code = np.int64(mixed >> np.uint64(32))
        slot, number = code & len(slots) - 1, -1
        while length:
            number = slots[slot]
            if number < 0:
                break
            if hashes[number] == code and ends[number + 1] - ends[number] == np.int64(length) + 1:
                known, at, differs = ends[number], np.int64(length) - 8, False
                if at < 0:
                    for n in range(length):
                        differs |= data[start + n] != held[np.uint64(known) + n]
                else:
                    while at > 0 and word(data, first + at) == word(held, known + at):
                        at -= 8
                    differs = bool(at > 0) or word(data, first) != word(held, known)
                if not differs:
                    break
            slot = slot + 1 & len(slots) - 1
        if length and number < 0:
            number = slots[slot] = count
            other = np.uint64(ends[number])
            hashes[number], ends[number + 1], held[other + length] = (
                code,
                other + length + _ONE,
                _LINE,
            )
            for n in range(length):
                held[other + n] = data[start + n]
            count += 1
        out[row] = number
    return count
