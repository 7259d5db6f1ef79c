"""Counts the contacts of each cell of one file as they stream past."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from scuddo._compute.jit import compiled, fixed
from scuddo._compute.simd import prefetch
from scuddo._genome.maps import Array
from scuddo.inputs.formats.model import NUMBERED, PIXEL_STORES, Batch, Recipe
from scuddo.store.packing import BETWEEN_BIT

MIRRORED = "that mirror the other triangle"
BETWEEN = "between chromosomes"
BLACKLISTED = "in blacklisted regions"
ELSEWHERE = "on chromosomes that are not used"
# A contact on its way to the store. Its count is negated if it came from the lower triangle.
ROW = np.dtype([("key", "<i8"), ("cell", "<i4"), ("count", "<f4")])
_MIXERS = (0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93)


class Placed(NamedTuple):
    """Each side's genome-wide bin (rows,). A row with a negative one is not stored.

    Those are the rows on a chromosome that is not used, and the `blacklisted` ones.
    """

    bin1: Array
    bin2: Array
    blacklisted: Array | None = None


class Totals(NamedTuple):
    """Each cell's contacts before any filter, and what was left out of them, by reason.

    `mirrored` (cells, 2) says whether the lower triangle repeats the upper one, within
    chromosomes and between them.
    """

    all_contacts: Array
    cis_contacts: Array
    mirrored: Array
    not_contacts: dict[str, float]
    not_used: dict[str, float]
    remarks: list[str]


class Tally:
    """A matrix listed in full counts once, and mates in either order add up.

    The two are told apart by an order-free digest of each triangle, so no row has to be kept.
    """

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        # By cell, by kind (within or between chromosomes) and by triangle (upper or lower).
        self._sums: Array = np.zeros((0, 2, 2))
        self._blacklisted: Array = np.zeros((0, 2, 2))
        self._digests: Array = np.zeros((0, 2, 2), np.uint64)
        self._elsewhere: Array = np.zeros((0, 2))
        self._skipped: Counter[str] = Counter()
        self._fractional = False
        self._remarks: dict[str, None] = {}

    def add(self, batch: Batch, cells: Array, bins: Placed | None = None) -> Array:
        """Count rows of the `cells` (rows,). Returns those that have `bins`, as `ROW`s."""
        self._skipped.update(batch.skipped)
        self._remarks |= dict.fromkeys(batch.remarks)
        self._reserve(int(cells.max(initial=0)) + 1)
        bin1, bin2, listed = bins or Placed(*np.full((2, len(cells)), -1))
        if listed is not None:
            chrom1, pos1, chrom2, pos2, counts = (column[listed] for column in batch[2:7])
            is_trans = chrom1 != chrom2
            is_lower = np.where(is_trans, chrom1 > chrom2, pos1 > pos2)
            np.add.at(self._blacklisted, (cells[listed], 1 * is_trans, 1 * is_lower), counts)
        sides = (batch.chrom1, batch.pos1, bin1, batch.chrom2, batch.pos2, bin2)
        given = [fixed(side, np.int64) for side in sides]
        given += [fixed(batch.counts, np.float64), fixed(cells, np.int32)]
        rows = np.empty(len(cells), ROW)
        held, fractional = _count(*[*given, self._sums, self._digests, self._elsewhere, rows])
        self._fractional |= fractional
        return rows[:held]

    def _reserve(self, cells: int) -> None:
        if cells > len(self._sums):
            self._sums, self._blacklisted, self._digests, self._elsewhere = (
                np.concatenate([array, np.zeros((cells, *array.shape[1:]), array.dtype)])
                for array in (self._sums, self._blacklisted, self._digests, self._elsewhere)
            )

    def finish(self, cells: int) -> Totals:
        self._reserve(cells)
        recipe, sums, digests = self._recipe, self._sums[:cells], self._digests[:cells]
        has_lower = sums[:, :, 1] > 0
        mirrored = has_lower & (digests[:, :, 0] == digests[:, :, 1])
        # Contacts between chromosomes can only be listed twice if those within them are.
        mirrored[:, 1] &= mirrored[:, 0] | ~has_lower[:, 0]
        if recipe.both_orders != "auto":
            mirrored = has_lower & (recipe.both_orders == "once")
        elif "count" not in recipe.columns and recipe.format not in PIXEL_STORES:
            # A few single contacts may mirror each other by chance, but a whole file does not.
            mirrored &= bool((digests[:, :, 0] == digests[:, :, 1]).all())
        remarks = list(self._remarks)
        is_matrix = recipe.bin_size or recipe.format in (*NUMBERED, *PIXEL_STORES, "hicpro")
        if is_matrix and (has_lower & ~mirrored & (digests[:, :, 0] != 0))[:, 0].any():
            remarks.append("lists both triangles, and they differ, so they are added up.")
        if self._fractional:
            remarks.append(
                "counts are not whole numbers, so they are probably normalised. QC and the "
                "method expect raw counts."
            )
        cis, trans = (sums[:, :, 0] + sums[:, :, 1] * ~mirrored).T
        elsewhere = self._elsewhere[:cells]
        skipped = {**self._skipped, MIRRORED: sums[:, :, 1][mirrored].sum()}
        listed = self._blacklisted[:cells]
        listed_cis, listed_trans = (listed[:, :, 0] + listed[:, :, 1] * ~mirrored).sum(axis=0)
        unplaced = elsewhere[:, 0].sum() + elsewhere[~mirrored[:, 0], 1].sum()
        unused = {
            BETWEEN: round(trans.sum() - listed_trans, 6),
            ELSEWHERE: round(unplaced - listed_cis, 6),
            BLACKLISTED: listed_cis + listed_trans,
        }
        return Totals(cis + trans, cis.copy(), mirrored, _some(skipped), _some(unused), remarks)


def _some(counts: dict[str, float]) -> dict[str, float]:
    return {reason: float(count) for reason, count in counts.items() if count}


@compiled
def _count(
    chrom1: Array,
    pos1: Array,
    bin1: Array,
    chrom2: Array,
    pos2: Array,
    bin2: Array,
    counts: Array,
    cells: Array,
    sums: Array,
    digests: Array,
    elsewhere: Array,
    rows: Array,
) -> tuple[int, bool]:
    bits, held, fractional = counts.view(np.uint64), 0, False
    for i in range(len(counts)):
        soon = 4 * np.int64(cells[min(i + 16, len(cells) - 1)])
        prefetch(sums, soon)
        prefetch(digests, soon)
        one, two = chrom1[i] << 40 | pos1[i], chrom2[i] << 40 | pos2[i]
        cell, count = cells[i], counts[i]
        kind, low = int(chrom1[i] != chrom2[i]), int(one > two)
        sums[cell, kind, low] += count
        fractional |= count != np.floor(count)
        if one != two and count != 0:
            mixed = np.uint64(min(one, two)) * np.uint64(_MIXERS[0])
            mixed = (mixed ^ mixed >> np.uint64(32) ^ np.uint64(max(one, two))) * np.uint64(
                _MIXERS[1]
            )
            mixed = (mixed ^ mixed >> np.uint64(32) ^ bits[i]) * np.uint64(_MIXERS[2])
            digests[cell, kind, low] += mixed ^ mixed >> np.uint64(32)
        if min(bin1[i], bin2[i]) >= 0:
            row = rows[held]
            row.key = kind * BETWEEN_BIT | min(bin1[i], bin2[i]) << 32 | max(bin1[i], bin2[i])
            row.cell, row.count = cell, count * (1 - 2 * low)
            held += 1
        elif not kind:
            elsewhere[cell, low] += count
    return held, fractional
