"""Numbers the cells of a table as its rows stream past. There may be millions of them."""

from itertools import pairwise

import numpy as np

from scuddo._compute.jit import compiled, fixed
from scuddo._compute.simd import prefetch, word
from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError
from scuddo.inputs.formats.blocks import Block
from scuddo.inputs.formats.model import CELL_ROLES, Recipe
from scuddo.inputs.opening import decode

_SPACE, _TAB, _LINE = 32, 9, 10
_ONE, _MIXER = np.uint64(1), np.uint64(0x9E3779B97F4A7C15)


class Barcodes:
    """Cells are numbered from 0 as they first appear. One with several columns is their tuple."""

    def __init__(self, recipe: Recipe) -> None:
        self._columns = {role: _Words() for role in CELL_ROLES if role in recipe.columns}
        self._tuples = _Words() if len(self._columns) > 1 else next(iter(self._columns.values()))

    def __len__(self) -> int:
        return self._tuples.count

    def lacking(self, block: Block) -> Array:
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

    def numbers(self, block: Block, rows: Array | None = None) -> Array:
        """The cell of each row, or of each of `rows`."""
        by_column = []
        for role, words in self._columns.items():
            by_column.append(words.numbers(*block.texts(role, rows), trim=True))
            if by_column[-1].min() < 0:
                at = int(by_column[-1].argmin())
                where = block.where(at if rows is None else int(rows[at]))
                raise InputError(f"{where}: {role} is empty. Fill it in, or remove the line.")
        if len(by_column) == 1:
            return by_column[0]
        tuples = np.column_stack(by_column)
        cuts = np.arange(len(tuples) + 1, dtype=np.int32) * tuples[0].nbytes
        return self._tuples.numbers(np.frombuffer(tuples.tobytes(), np.uint8), cuts, trim=False)

    def names(self) -> tuple[list[str], list[str]]:
        """The id of each cell, and remarks on how they were chosen."""
        texts = {role: words.texts() for role, words in self._columns.items()}
        if len(texts) == 1:
            return texts.popitem()[1], []
        tuples = self._tuples.data.reshape(len(self), -1)[:, :-1].copy().view(np.int32)
        parts = {
            role: [words[n] for n in column.tolist()]
            for (role, words), column in zip(texts.items(), tuples.T, strict=True)
        }
        # Higashi's cell_name is the better id, unless cells share one.
        if len(texts.get("cell_id", ())) == len(self) > len(texts.get("cell", ())):
            return parts["cell_id"], ["cells share a name, so their ids come from cell_id."]
        if "cell2" not in texts and len(texts["cell"]) == len(self):
            return parts["cell"], []
        return ["_".join(dict.fromkeys(words)) for words in zip(*parts.values(), strict=True)], []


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
        return [decode(line).strip() for line in content.split(b"\n")[:-1]]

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
        out, spans = np.empty(len(cuts) - 1, np.int32), np.empty((len(cuts) - 1, 3), np.uint32)
        data, table = fixed(data, np.uint8), (self._slots, self._hashes, self._ends, self._data)
        _hash(data, fixed(cuts, np.int32), trim, spans)
        self.count = _look_up(data, spans, *table, self.count, out)
        return out


@compiled
def _rehash(hashes: Array, slots: Array) -> None:
    for number in range(len(hashes)):
        slot = hashes[number] & len(slots) - 1
        while slots[slot] >= 0:
            slot = slot + 1 & len(slots) - 1
        slots[slot] = number


@compiled
def _hash(data: Array, cuts: Array, trim: bool, spans: Array) -> None:
    """`spans` (words, 3) gets each word's start, length and hash."""
    for row in range(len(spans)):
        # Unsigned places spare each access a check for counting from the end.
        start, stop = np.uint64(cuts[row]), np.uint64(cuts[row + 1])
        while trim and start < stop and (data[start] == _SPACE or data[start] == _TAB):
            start += _ONE
        while trim and start < stop and (data[stop - _ONE] == _SPACE or data[stop - _ONE] == _TAB):
            stop -= _ONE
        # Eight bytes at a time, from the end. The first eight may overlap the next.
        first, at, mixed = np.int64(start), np.int64(stop - start) - 8, np.uint64(0)
        if at < 0:
            for n in range(start, stop):
                mixed = mixed * np.uint64(257) + data[n]
        else:
            while at > 0:
                mixed = (mixed ^ mixed >> np.uint64(29) ^ word(data, first + at)) * _MIXER
                at -= 8
            mixed = (mixed ^ mixed >> np.uint64(29) ^ word(data, first)) * _MIXER
        mixed = (mixed ^ mixed >> np.uint64(29)) * _MIXER
        spans[row, 0], spans[row, 1], spans[row, 2] = start, stop - start, mixed >> np.uint64(32)


@compiled
def _look_up(
    data: Array,
    spans: Array,
    slots: Array,
    hashes: Array,
    ends: Array,
    held: Array,
    count: int,
    out: Array,
) -> int:
    mask, last = np.uint64(len(slots) - 1), len(out) - 1
    for row in range(len(out)):
        # A look-up is three loads in a row, each from anywhere, so later rows' are started now.
        prefetch(slots, spans[np.uint64(min(row + 24, last)), 2] & mask)
        soon = slots[spans[np.uint64(min(row + 16, last)), 2] & mask]
        prefetch(hashes, soon)
        prefetch(ends, soon)
        sooner = slots[spans[np.uint64(min(row + 8, last)), 2] & mask]
        prefetch(held, ends[np.uint64(max(sooner, 0))])

        start, length, code = np.int64(spans[row, 0]), np.int64(spans[row, 1]), spans[row, 2]
        slot, number = code & mask, -1
        while length:
            number = slots[slot]
            if number < 0:
                break
            entry = np.uint64(number)
            if hashes[entry] == code and ends[entry + _ONE] - ends[entry] == length + 1:
                known, at, differs = ends[entry], length - 8, False
                if at < 0:
                    for n in range(length):
                        differs |= data[start + n] != held[known + n]
                else:
                    while at > 0 and word(data, start + at) == word(held, known + at):
                        at -= 8
                    differs = bool(at > 0) or word(data, start) != word(held, known)
                if not differs:
                    break
            slot = slot + _ONE & mask
        if length and number < 0:
            number = slots[slot] = count
            known = ends[number]
            hashes[number], ends[number + 1], held[known + length] = code, known + length + 1, _LINE
            for n in range(length):
                held[known + n] = data[start + n]
            count += 1
        out[row] = number
    return count
