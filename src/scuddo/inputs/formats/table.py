"""Contacts from a text table of any layout, streamed."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scuddo._genome.maps import Array
from scuddo.inputs.formats.barcodes import Barcodes
from scuddo.inputs.formats.blocks import Block, read_blocks
from scuddo.inputs.formats.faults import Faults
from scuddo.inputs.formats.model import HAPLOTYPES, Batch, Recipe, check_counts, even_bins
from scuddo.inputs.genome.names import ChromosomeName, is_haplotype, parse_name


def read_table(path: Path, name: str, recipe: Recipe, threads: int = 1) -> Iterator[Batch]:
    names, barcodes = _Names(), Barcodes(recipe) if recipe.has_cells else None
    faults = Faults(path, name, recipe)
    for block in read_blocks(path, name, faults.recipe, threads):
        batch = _contacts(block, recipe, names)
        problems = faults.find(block, batch)
        if barcodes is not None:
            batch = batch._replace(barcodes=(barcodes, _cells(block, barcodes, recipe, problems)))
        remarks = faults.remarks + (HAPLOTYPES,) * names.has_haplotypes
        yield _drop_faulty(batch, problems)._replace(remarks=remarks)


def _cells(block: Block, barcodes: Barcodes, recipe: Recipe, faults: dict[str, Array]) -> Array:
    """Each row's cell. A read whose barcode was not made out is added to the `faults`."""
    if not recipe.barcodes or not (lacking := barcodes.lacking(block)).any():
        return barcodes.numbers(block)
    faults["without a barcode"] = lacking & ~np.any([~lacking, *faults.values()], axis=0)
    cells = np.zeros(len(block), np.int32)
    if len(rows := np.flatnonzero(~lacking)):
        cells[rows] = barcodes.numbers(block, rows)
    return cells


class _Names:
    """The chromosomes met so far in a file. Two spellings of one share its index."""

    def __init__(self) -> None:
        self.written: list[str] = []
        self.has_haplotypes = False
        self._index: dict[ChromosomeName, int] = {}

    def index(self, name: str) -> int:
        index = self._index.setdefault(parse_name(name), len(self.written))
        self.has_haplotypes |= is_haplotype(name)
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
    if "count" in block:
        check_counts(counts, block.where)
    if recipe.origin and way != "bin":
        # hickit and Dip-C write 0 for a read at the very start.
        for positions in (pos1, pos2):
            np.maximum(positions, 0, out=positions)
    if "chrom1" in block:
        chrom1, chrom2 = names.column(block, "chrom1"), names.column(block, "chrom2")
    elif "chrom" in block:
        chrom1 = chrom2 = names.column(block, "chrom")
    else:
        chrom1 = chrom2 = np.full(len(block), names.index(recipe.chromosome or ""))
    return Batch(None, tuple(names.written), chrom1, pos1, chrom2, pos2, counts, block.where, {})


def _drop_faulty(batch: Batch, faults: dict[str, Array]) -> Batch:
    """The batch less its faulty rows, which are counted by reason."""
    if not (faults := {reason: mask for reason, mask in faults.items() if mask.any()}):
        return batch
    kept = np.flatnonzero(~np.any(list(faults.values()), axis=0))
    return Batch(
        None,
        batch.names,
        batch.chrom1[kept],
        batch.pos1[kept],
        batch.chrom2[kept],
        batch.pos2[kept],
        batch.counts[kept],
        lambda row: batch.where(int(kept[row])),
        {reason: float(batch.counts[mask].sum()) for reason, mask in faults.items()},
        batch.barcodes and (batch.barcodes[0], batch.barcodes[1][kept]),
    )
