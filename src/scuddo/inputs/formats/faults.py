"""The rows of a table that are no contacts, and those that show its first rows to have misled."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError
from scuddo.inputs.formats.blocks import WATCHED, Block, read_blocks
from scuddo.inputs.formats.columns import UNUSED, option
from scuddo.inputs.formats.model import Batch, Recipe
from scuddo.inputs.formats.values import BLANKS, NUMBER, Column

_UNMAPPED = "!"
_USUAL_TYPES = ("UU", "UR", "RU")
# Unique, rescued, or as cooler's files have it. Dots say nothing against a row.
_MAPPED_TYPE = re.compile(r"[URL]{2}|\.\.?")
# pairtools' null, multiple, walk, corrupt and duplicate.
_OTHER_TYPE = re.compile(r"[URNMWXD]{2}")
_NCC_GROUP, _NCC_READ = 12, 13


class Faults:
    """For the blocks of one file, in their order. Read them with this `recipe`."""

    def __init__(self, path: Path, name: str, recipe: Recipe) -> None:
        self._given, self._name = recipe, name
        roles = list(recipe.columns)
        for c, _, role in recipe.watched:
            # To parse every read's name would be slow, so those are sampled.
            roles[c] = UNUSED if role == "read_barcode" else f"{WATCHED}{c}"
        self._read_names: dict[int, list[str]] = {}
        self.recipe = replace(recipe, columns=tuple(roles))
        self._types: dict[str, None] = {}
        self._dropped: set[str] = set()
        self._ambiguous = _ambiguous(path, name, recipe) if recipe.format == "ncc" else None

    def find(self, block: Block, batch: Batch) -> dict[str, Array]:
        """Masks of the rows that are no contacts, by reason. No row has two reasons."""
        self._check_watched(block)
        faults: dict[str, Array] = {}
        mapped = np.ones(len(block), bool)
        if _UNMAPPED in batch.names:
            unmapped = batch.names.index(_UNMAPPED)
            mapped = (batch.chrom1 != unmapped) & (batch.chrom2 != unmapped)
            faults["with an unmapped side"] = ~mapped
        if "pair_type" in block:
            faults |= self._by_type(block, mapped)
        if self._ambiguous is not None:
            ambiguous, self._ambiguous = np.split(self._ambiguous, [len(block)])
            faults["that may lie in several places"] = ambiguous & mapped
        return faults

    @property
    def remarks(self) -> tuple[str, ...]:
        if not self._dropped:
            return ()
        return (
            f"rows of pair type {_or(sorted(self._dropped))} have two positions, but are skipped. "
            f"To count them, give --pair-types {','.join(self._with(self._dropped))}",
        )

    def _with(self, more: Iterable[str]) -> list[str]:
        mapped = filter(_MAPPED_TYPE.fullmatch, sorted(self._types))
        return list(dict.fromkeys([*_USUAL_TYPES, *mapped, *sorted(more)]))

    def _by_type(self, block: Block, mapped: Array) -> dict[str, Array]:
        labels, codes = block.labels("pair_type")
        kinds = [label.upper() for label in labels]
        met = {kinds[code] for code in np.flatnonzero(np.bincount(codes[mapped])).tolist()}
        self._types |= dict.fromkeys(met)
        asked = [kind.upper() for kind in self._given.pair_types]
        wanted = asked or list(filter(_MAPPED_TYPE.fullmatch, kinds))
        if not asked:
            others = met - {*wanted, "DD"}
            if unknown := sorted(kind for kind in others if not _OTHER_TYPE.fullmatch(kind)):
                where = block.where(int(np.argmax(np.isin(kinds, unknown)[codes] & mapped)))
                raise InputError(
                    f"{where}: pair type {_or(unknown)} is not one that scuddo knows. If such rows "
                    f"are contacts, give --pair-types {','.join(self._with(unknown))} To skip "
                    f"them, give --pair-types {','.join(self._with(()))}"
                )
            self._dropped |= others
        other = mapped & ~np.isin(kinds, wanted)[codes]
        duplicate = (np.array(kinds) == "DD")[codes]
        return {
            "marked as duplicates": other & duplicate,
            f"of a pair type other than {_or(asked or _USUAL_TYPES)}": other & ~duplicate,
        }

    def _check_watched(self, block: Block) -> None:
        for c, first, role in self._given.watched:
            if role == "read_barcode":
                earlier, self._read_names[c] = self._read_names.get(c, []), block.sample(c)
                if not Column(earlier + self._read_names[c]).names_several_cells:
                    continue
                seen = f"{self._name}: the read names in column {c + 1} hold several barcodes"
            else:
                labels, codes = block.labels(f"{WATCHED}{c}")
                differs = np.array([not _is_same(label, first) for label in labels])[codes]
                if not differs[row := int(differs.argmax())]:
                    continue
                seen = f"{block.where(row)}: column {c + 1} is {labels[codes[row]][:40]} here"
                seen += f" and {first} in the first rows"
            roles = self._given.columns
            meaning = "counts contacts" if role == "count" else "tells cells apart"
            raise InputError(
                f"{seen}, and the file does not settle the column's meaning.\n"
                f"    If it {meaning}, give {option((*roles[:c], role, *roles[c + 1 :]))}\n"
                f"    If not, give {option(roles)}"
            )


def _or(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last


def _is_same(label: str, first: str) -> bool:
    if label == first or label in BLANKS:
        return True
    plain = [text.replace(",", ".") for text in (label, first)]
    return all(map(NUMBER.fullmatch, plain)) and float(plain[0]) == float(plain[1])


def _ambiguous(path: Path, name: str, recipe: Recipe) -> Array:
    """The rows of an NCC file that are one of several places where a read pair may lie.

    NucProcess 1.0 numbers each such group. Later versions give its size in its first row and 0 in
    the others, with .1 for a place that is still possible and .0 for one that is ruled out.
    """
    roles = [UNUSED] * len(recipe.columns)
    roles[_NCC_GROUP], roles[_NCC_READ] = "count", "pos1"
    blocks = read_blocks(path, name, replace(recipe, columns=tuple(roles)))
    parts = [np.stack([block.numbers("count"), block.numbers("pos1")]) for block in blocks]
    code, read = np.concatenate([np.zeros((2, 0)), *parts], axis=1)
    possible = code % 1 > 0
    if possible.any():
        group = np.cumsum(code >= 1)
    else:
        group, possible = np.unique(code + 1j * read, return_inverse=True)[1], ~possible
    ambiguous: Array = ~possible | (np.bincount(group, possible)[group] > 1)
    return ambiguous
