"""Contacts from a text table of any layout, streamed."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from scuddo._maps import Array
from scuddo.inputs.formats.blocks import Block, read_blocks
from scuddo.inputs.formats.columns import UNUSED
from scuddo.inputs.formats.model import Batch, Recipe, Source, Wanted, check_counts, even_bins
from scuddo.inputs.genome.names import Name, parse_name

_CONTACT_TYPES = ("UU", "UR", "RU")
_UNMAPPED = "!"


def with_cells(source: Source, path: Path, name: str) -> Source:
    """Read a table of many cells through, to list them and the lines that hold each."""
    recipe = source.recipe
    roles = [role for role in ("cell", "cell_id") if role in recipe.columns]
    spans: dict[str, dict[str, tuple[int, int]]] = {role: {} for role in roles}
    rows = 0
    for block in read_blocks(path, name, recipe):
        rows += len(block)
        first, last = block.lines
        for role, known in spans.items():
            for cell in block.labels(role)[0]:
                known[cell] = known.get(cell, (first, last))[0], last
    # Higashi's cell_name is the better id, unless cells share one.
    role = max(roles, key=lambda each: len(spans[each]))
    remarks = ("cells share a name, so their ids come from cell_id.",) if role != roles[0] else ()
    columns = tuple(
        "cell" if each == role else UNUSED if each in roles else each for each in recipe.columns
    )
    kind = "higashi" if recipe.format in ("table", "binned") else recipe.format
    return replace(
        source,
        recipe=replace(recipe, columns=columns, format=kind),
        cells=tuple(spans[role]),
        spans=tuple(spans[role].values()),
        rows=rows // len(spans[role]),
        remarks=source.remarks + remarks,
    )


def read_table(path: Path, name: str, recipe: Recipe, wanted: Wanted) -> Iterator[Batch]:
    spans = set(wanted.values())
    known = [span for span in spans if span]
    if len(known) == len(spans):
        blocks = read_blocks(
            path,
            name,
            recipe,
            lambda first, last: any(low <= first and last <= high for low, high in known),
            max(high for _, high in known),
        )
    else:
        blocks = read_blocks(path, name, recipe)
    names = _Names()
    for block in blocks:
        batch = _contacts(block, recipe, names)
        faults = _faults(block, batch)
        if "cell" not in block:
            yield _select(batch, None, None, faults)
            continue
        labels, codes = block.labels("cell")
        order = np.argsort(codes, kind="stable")
        edges = np.searchsorted(codes[order], np.arange(len(labels) + 1))
        for c, cell in enumerate(labels):
            if cell in wanted:
                yield _select(batch, cell, order[edges[c] : edges[c + 1]], faults)


class _Names:
    """The chromosomes met so far in a file. Two spellings of one share its index."""

    def __init__(self) -> None:
        self.written: list[str] = []
        self._index: dict[Name, int] = {}

    def index(self, name: str) -> int:
        index = self._index.setdefault(parse_name(name), len(self.written))
        if index == len(self.written):
            self.written.append(name)
        return index

    def column(self, block: Block, role: str) -> Array:
        labels, codes = block.labels(role)
        return np.array([self.index(label) for label in labels]).take(codes)


def _contacts(block: Block, recipe: Recipe, names: _Names) -> Batch:
    counts = block.numbers("count") if "count" in block else np.ones(len(block))
    way = next(way for way in ("pos", "start", "bin") if way + "1" in block)
    pos1, pos2 = (block.positions(way + side) - recipe.origin for side in "12")
    if recipe.order and recipe.format == "hicpro":
        return even_bins(recipe.order, recipe.bin_size).batch(None, pos1, pos2, counts, block.where)
    check_counts(counts, block.where)
    if recipe.origin:
        # hickit and Dip-C write 0 for a read at the very start.
        pos1, pos2 = np.maximum(pos1, 0), np.maximum(pos2, 0)
    if "chrom1" in block:
        chrom1, chrom2 = names.column(block, "chrom1"), names.column(block, "chrom2")
    elif "chrom" in block:
        chrom1 = chrom2 = names.column(block, "chrom")
    else:
        chrom1 = chrom2 = np.full(len(block), names.index(recipe.chromosome or ""))
    return Batch(None, tuple(names.written), chrom1, pos1, chrom2, pos2, counts, block.where, {})


def _faults(block: Block, batch: Batch) -> dict[str, Array]:
    """Masks of the rows that are no contacts, by reason. No row has two reasons."""
    faults: dict[str, Array] = {}
    mapped = np.ones(len(block), bool)
    if _UNMAPPED in batch.names:
        unmapped = batch.names.index(_UNMAPPED)
        mapped = (batch.chrom1 != unmapped) & (batch.chrom2 != unmapped)
        faults["with an unmapped side"] = ~mapped
    if "pair_type" in block:
        labels, codes = block.labels("pair_type")
        kinds = np.array([label.upper() for label in labels])
        duplicate, contact = (kinds == "DD")[codes], np.isin(kinds, (*_CONTACT_TYPES, "."))[codes]
        faults["marked as duplicates"] = mapped & duplicate
        faults["of a pair type other than UU, UR or RU"] = mapped & ~duplicate & ~contact
    return faults


def _select(batch: Batch, cell: str | None, rows: Array | None, faults: dict[str, Array]) -> Batch:
    """One cell's `rows` (None for all), less the faulty ones."""
    if rows is None and not faults:
        return batch
    kept = np.arange(len(batch.counts)) if rows is None else rows
    skipped = {}
    for reason, mask in faults.items():
        if (bad := mask[kept]).any():
            skipped[reason] = float(batch.counts[kept[bad]].sum())
            kept = kept[~bad]
    return Batch(
        cell,
        batch.names,
        batch.chrom1[kept],
        batch.pos1[kept],
        batch.chrom2[kept],
        batch.pos2[kept],
        batch.counts[kept],
        lambda row: batch.where(int(kept[row])),
        skipped,
    )
