"""Reads one part of a plan into stored chunks. Each file is passed over once."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from itertools import groupby
from pathlib import Path

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Array, Layout
from scuddo._messages.errors import InputError, Problems
from scuddo._messages.wording import by_remark, some
from scuddo.inputs.formats import read_file
from scuddo.inputs.formats.model import COOLERS, Batch
from scuddo.inputs.plan import Plan, Read
from scuddo.inputs.reading.blacklist import Blacklist
from scuddo.inputs.reading.placing import Placer, check_fit
from scuddo.inputs.reading.sorter import Sorter, by_cell
from scuddo.inputs.reading.tally import BETWEEN, ELSEWHERE, ROW, Tally, Totals
from scuddo.store.contacts import Cells, bins_on, save_chunk
from scuddo.store.packing import BETWEEN_BIT, join, unpack

# A barcode with fewer pixels does not count towards `chunk_size`.
_FEWEST_PIXELS = 30


class _Reader:
    """One read of a plan. What it `skipped` and its `remarks` are known once its cells are."""

    def __init__(self, plan: Plan, read: Read, path: Path, blacklist: Blacklist | None) -> None:
        self.read, self._path = read, path
        self.placer = Placer(plan.reference, read.recipe, read.name, blacklist)
        self.skipped: Counter[str] = Counter()
        self.remarks: list[str] = []
        self._foreign = np.zeros(2)  # contacts of another species, within and between chromosomes

    def cells(self, folder: Path, threads: int) -> Iterator[Cells]:
        return self._found(folder, threads) if self.read.recipe.has_cells else self._known(threads)

    def _add(self, tally: Tally, batch: Batch, cells: Array) -> Array:
        rows = tally.add(batch, cells, self.placer.place(batch))
        if (foreign := self.placer.foreign(batch)) is not None:
            is_trans = (batch.chrom1 != batch.chrom2)[foreign]
            self._foreign += np.bincount(is_trans, batch.counts[foreign], 2)
        return rows

    def _finish(self, tally: Tally, cells: int) -> Totals:
        totals = tally.finish(cells)
        not_used = dict(totals.not_used)
        other = f"of another species ({some(sorted(self.placer.species))})"
        for reason, count in zip((ELSEWHERE, BETWEEN), self._foreign.tolist(), strict=True):
            if moved := min(count / (1 + bool(totals.mirrored.any())), not_used.get(reason, 0)):
                not_used[reason] -= moved
                not_used[other] = not_used.get(other, 0) + moved
        self._foreign[:] = 0
        self.skipped.update(totals.not_contacts | {why: n for why, n in not_used.items() if n})
        self.remarks += totals.remarks
        return totals

    def _known(self, threads: int) -> Iterator[Cells]:
        """The one cell of a file, or those of a cooler, which come one after another."""
        read = self.read
        numbers: dict[str | None, list[int]] = {}
        for number, member in read.cells:
            numbers.setdefault(member, []).append(number)
        batches = read_file(self._path, read.name, read.recipe, list(numbers), threads)

        def cell(member: str | None, tally: Tally, rows: list[Array]) -> Iterator[Cells]:
            totals = self._finish(tally, 1)
            packed = by_cell(rows, totals.mirrored)
            for number in numbers.pop(member):
                yield Cells(np.array([number]), totals.all_contacts, totals.cis_contacts, packed)

        for member, run in groupby(batches, lambda batch: batch.cell):
            tally = Tally(read.recipe)
            rows = [self._add(tally, b, np.zeros(len(b.counts), "i4")) for b in run]
            yield from cell(member, tally, rows)
        for member in list(numbers):
            yield from cell(member, Tally(read.recipe), [])

    def _found(self, folder: Path, threads: int) -> Iterator[Cells]:
        """The cells of a table, a pile at a time."""
        read, tally, barcodes = self.read, Tally(self.read.recipe), None
        of_others: Array = np.zeros(0)  # each barcode's contacts of another species
        with closing(Sorter(read.rows, folder)) as sorter:
            for batch in read_file(self._path, read.name, read.recipe, threads=threads):
                assert batch.barcodes
                barcodes, cells = batch.barcodes
                sorter.add(self._add(tally, batch, cells))
                if (foreign := self.placer.foreign(batch)) is not None:
                    rows = np.bincount(cells[foreign], batch.counts[foreign], len(barcodes))
                    of_others = rows + np.pad(of_others, (0, len(rows) - len(of_others)))
            if not barcodes:
                return
            sorter.flush()
            names, self.remarks = barcodes.names()
            totals = self._finish(tally, len(names))

            of_others = np.pad(of_others, (0, len(names) - len(of_others)))
            is_other = (of_others > 0) & (of_others >= totals.all_contacts) & read.recipe.barcodes
            is_other &= not is_other.all()
            if is_other.any():
                self.remarks.append("barcodes that have only another species are left out.")

            def pile(number: int) -> Cells:
                in_pile = slice(number, None, sorter.piles)
                cells = Cells(
                    -1 - (read.file << 32 | np.arange(number, len(names), sorter.piles)),
                    totals.all_contacts[in_pile],
                    totals.cis_contacts[in_pile],
                    sorter.pile(number, totals.mirrored),
                    names[in_pile],
                )
                if not is_other[in_pile].any():
                    return cells
                kept = np.flatnonzero(~is_other[in_pile])
                numbers, every, cis = (column[kept] for column in cells[:3])
                return Cells(
                    numbers,
                    every,
                    cis,
                    cells.packed.take(kept),
                    [cells.barcodes[n] for n in kept.tolist()],
                )

            piles = range(min(sorter.piles, len(names)))
            piled = thread_map(pile, piles, threads) if threads > 1 else map(pile, piles)
            yield from (cells for cells in piled if cells.barcodes)


def read_part(
    plan: Plan, part: int, paths: Mapping[int, Path], out: Path, threads: int
) -> list[Path]:
    """Write the part's chunks into `out`. The problems of all its files are raised together."""
    blacklist = Blacklist(plan.blacklist, plan.reference.layout) if plan.blacklist else None
    readers = [_Reader(plan, read, paths[read.file], blacklist) for read in plan.parts[part]]
    problems, written = Problems(), list[Path]()
    out.mkdir(parents=True, exist_ok=True)

    def write(groups: list[Cells], **meta: object) -> None:
        for cells in _cut(_joined(groups, plan.reference.layout), plan.chunk_size):
            name = f"{plan.number:04d}_{part:03d}_{len(written):04d}"
            written.append(save_chunk(out, name, plan.reference.layout, cells, meta))
            meta = {}

    groups: list[Cells] = []
    pixels = 0
    for cells in _all_cells(readers, out, threads, problems):
        if cells.barcodes and pixels >= plan.chunk_rows:
            write(groups)
            groups, pixels = [], 0
        groups.append(cells)
        pixels += int(cells.packed.pixels.sum())
    check_fit([reader.placer for reader in readers], problems)
    problems.raise_any()
    skipped = sum((reader.skipped for reader in readers), Counter[str]())
    notes = by_remark((reader.read.name, text) for reader in readers for text in reader.remarks)
    if groups:
        write(groups, skipped=dict(sorted(skipped.items())), notes=notes)
    return written


def _all_cells(
    readers: Sequence[_Reader], folder: Path, threads: int, problems: Problems
) -> Iterator[Cells]:
    """Several files are read side by side, and the threads of a single one share its blocks."""

    def attempt(reader: _Reader, threads: int) -> Iterator[Cells | InputError]:
        try:
            yield from reader.cells(folder, threads)
        except InputError as error:
            reader.placer.rows = 0
            yield error

    # h5py lets one thread work at a time.
    if len(readers) > 1 < threads and any(r.read.recipe.format not in COOLERS for r in readers):
        done = thread_map(lambda reader: list(attempt(reader, 1)), readers, threads)
        outcomes = (outcome for results in done for outcome in results)
    else:
        outcomes = (outcome for reader in readers for outcome in attempt(reader, threads))
    for outcome in outcomes:
        if isinstance(outcome, InputError):
            problems.add(str(outcome))
        else:
            yield outcome


def _joined(groups: list[Cells], layout: Layout) -> Cells:
    """All groups as one, in which a cell that came in several files is one too."""
    known: dict[int, list[Cells]] = {}
    for group in groups:
        if not group.barcodes:
            known.setdefault(int(group.numbers[0]), []).append(group)
    merged = [parts[0] if len(parts) == 1 else _added(parts, layout) for parts in known.values()]
    merged += [group for group in groups if group.barcodes]
    numbers, every, cis, packed, barcodes = zip(*merged, strict=True)
    return Cells(
        np.concatenate(numbers),
        np.concatenate(every),
        np.concatenate(cis),
        join(list(packed)),
        [name for names in barcodes for name in names],
    )


def _added(parts: list[Cells], layout: Layout) -> Cells:
    packed = join([part.packed for part in parts])
    lengths, pixels = unpack(packed.data, packed.pixels.ravel(), bins_on(layout, layout))
    rows = np.zeros(len(pixels), ROW)
    rows["key"] = np.repeat([0, BETWEEN_BIT] * len(parts), lengths)
    rows["key"] |= pixels["bin1"].astype(np.int64) << 32 | pixels["bin2"]
    rows["count"] = pixels["count"]
    every, cis = np.sum([(part.all_contacts, part.cis_contacts) for part in parts], axis=0)
    return Cells(parts[0].numbers, every, cis, by_cell([rows], np.zeros((1, 2), bool)))


def _cut(cells: Cells, size: int | None) -> Iterator[Cells]:
    """The cells of tables, in chunks of `size`. The plan has cut all others already."""
    if not size or not cells.barcodes:
        yield cells
        return
    counted = (cells.packed.pixels.sum(axis=1) >= _FEWEST_PIXELS).cumsum()
    cuts = np.flatnonzero(np.diff((counted - 1).clip(0) // size)) + 1
    known = len(cells.numbers) - len(cells.barcodes)
    for rows in np.split(np.arange(len(counted)), cuts):
        names = [cells.barcodes[row - known] for row in rows if row >= known]
        every, cis = cells.all_contacts[rows], cells.cis_contacts[rows]
        yield Cells(cells.numbers[rows], every, cis, cells.packed.take(rows), names)
