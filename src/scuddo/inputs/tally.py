"""Sums one cell's contacts from one file as they stream past."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scuddo._maps import Array
from scuddo.inputs.formats import read_file
from scuddo.inputs.formats.model import COOLERS, NUMBERED, Batch, Recipe, Wanted

MIRRORED = "that mirror the other triangle"
BETWEEN = "between chromosomes"
ELSEWHERE = "on chromosomes that are not used"
_CIS, _TRANS = 0, 1
_MERGE_FROM = 2**22
_MIXERS = (0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93)


class Pixels(NamedTuple):
    """`keys` are `bin1 << 32 | bin2` in genome-wide bins, with bin1 <= bin2."""

    keys: Array
    counts: Array


def merge(parts: Sequence[Pixels]) -> Pixels:
    """Sorted, with each pixel once."""
    if len(parts) == 1:
        keys, counts = parts[0]
    else:
        keys = np.concatenate([np.zeros(0, np.int64), *(part.keys for part in parts)])
        counts = np.concatenate([np.zeros(0), *(part.counts for part in parts)])
    if (keys[1:] > keys[:-1]).all():
        return Pixels(keys, counts)
    keys, group = np.unique(keys, return_inverse=True)
    return Pixels(keys, np.bincount(group, counts, len(keys)))


class _Part:
    """The rows of one triangle, within chromosomes or between them."""

    def __init__(self) -> None:
        self.total = self.elsewhere = 0.0
        self.digest = 0
        self.pixels: list[Pixels] = []
        self._held = self._merged = 0

    def add(self, pixels: Pixels) -> None:
        self.pixels.append(merge([pixels]))
        self._held += len(self.pixels[-1].keys)
        if self._held > max(_MERGE_FROM, 2 * self._merged):
            self.pixels = [merge(self.pixels)]
            self._held = self._merged = len(self.pixels[0].keys)


class Total(NamedTuple):
    """What was left out is counted by reason. `not_contacts` are in neither of the sums."""

    all_contacts: float
    cis_contacts: float
    pixels: Pixels
    not_contacts: dict[str, float]
    not_used: dict[str, float]
    remarks: list[str]


class Tally:
    """A matrix listed in full counts once, and mates in either order add up.

    The two are told apart by an order-free digest of each triangle, so no row has to be kept.
    """

    def __init__(self, recipe: Recipe, *, keep_trans: bool = False) -> None:
        self._is_matrix = bool(recipe.bin_size) or recipe.format in (*NUMBERED, *COOLERS, "hicpro")
        self._may_mirror = "count" in recipe.columns or recipe.format in COOLERS
        self._is_cooler, self._keep_trans = recipe.format in COOLERS, keep_trans
        self._parts = {(kind, low): _Part() for kind in (_CIS, _TRANS) for low in (False, True)}
        self._skipped: Counter[str] = Counter()
        self._fractional = False
        # A cooler seldom has a lower triangle, so the digest of its one batch is put off.
        self._undigested: list[Batch] = []

    def add(self, batch: Batch, bins: tuple[Array, Array] | None = None) -> None:
        """Without `bins` from a `Placer`, contacts are only counted."""
        self._skipped.update(batch.skipped)
        counts = batch.counts
        self._fractional = self._fractional or bool((counts != np.floor(counts)).any())
        cis = batch.chrom1 == batch.chrom2
        low = None
        if self._may_mirror:
            low = np.where(cis, batch.pos1 > batch.pos2, batch.chrom1 > batch.chrom2)
            low = low if low.any() else None
            self._undigested.append(batch)
            if low is not None or len(self._undigested) > 1 or not self._is_cooler:
                self._digest()
        for (kind, is_low), part in self._parts.items():
            if is_low and low is None:
                continue
            rows = cis if kind == _CIS else ~cis
            if low is not None:
                rows = rows & (low == is_low)
            if not rows.any():
                continue
            chosen = slice(None) if rows.all() else np.flatnonzero(rows)
            own = counts[chosen]
            part.total += float(own.sum())
            if bins is not None and (kind == _CIS or self._keep_trans):
                self._store(part, bins[0][chosen], bins[1][chosen], own)

    def _store(self, part: _Part, bin1: Array, bin2: Array, counts: Array) -> None:
        low, high = np.minimum(bin1, bin2), np.maximum(bin1, bin2)
        if low.min() < 0:
            used = low >= 0
            part.elsewhere += float(counts[~used].sum())
            low, high, counts = low[used], high[used], counts[used]
        part.add(Pixels(low << 32 | high, counts))

    def _digest(self) -> None:
        for batch in self._undigested:
            one = batch.chrom1.astype(np.int64) << 40 | batch.pos1
            two = batch.chrom2.astype(np.int64) << 40 | batch.pos2
            mixed = np.zeros(len(one), np.uint64)
            words = (np.minimum(one, two), np.maximum(one, two), batch.counts)
            for word, mixer in zip(words, _MIXERS, strict=True):
                mixed = (mixed ^ word.view(np.uint64)) * np.uint64(mixer)
                mixed ^= mixed >> np.uint64(32)
            cis, held = batch.chrom1 == batch.chrom2, batch.counts != 0
            for (kind, is_low), part in self._parts.items():
                rows = (one > two if is_low else one < two) & (cis == (kind == _CIS)) & held
                part.digest = (part.digest + int(mixed[rows].sum())) % 2**64
        self._undigested.clear()

    def finish(self) -> Total:
        skipped, remarks = dict[str, float](self._skipped), []
        parts = dict(self._parts)
        for kind in (_CIS, _TRANS):
            upper, lower = parts[kind, False], parts[kind, True]
            # Contacts between chromosomes can only be listed twice if those within them are.
            twice = kind == _CIS or (_CIS, True) not in parts or not parts[_CIS, True].total
            if lower.total and lower.digest == upper.digest and twice:
                skipped[MIRRORED] = skipped.get(MIRRORED, 0) + parts.pop((kind, True)).total
            elif kind == _CIS and lower.total and upper.digest and self._is_matrix:
                remarks.append("lists both triangles, and they differ, so they are added up.")
        if self._fractional:
            remarks.append(
                "counts are not whole numbers, so they are probably normalised. QC and the "
                "method expect raw counts."
            )
        cis, trans = (
            sum(part.total for (k, _), part in parts.items() if k == kind)
            for kind in (_CIS, _TRANS)
        )
        elsewhere = sum(part.elsewhere for part in parts.values())
        unused = {BETWEEN: 0 if self._keep_trans else trans, ELSEWHERE: elsewhere}
        pixels = merge([each for part in parts.values() for each in part.pixels])
        unused = {reason: count for reason, count in unused.items() if count}
        return Total(cis + trans, cis, pixels, skipped, unused, remarks)


def tally_file(
    path: Path,
    name: str,
    recipe: Recipe,
    wanted: Wanted,
    place: Callable[[Batch], tuple[Array, Array] | None],
    keep_trans: bool = False,
) -> dict[str | None, Total]:
    """The total of each wanted cell, in their order. `place` gives a batch's bins, or None."""
    tallies: dict[str | None, Tally] = {}
    totals = {}
    for batch in read_file(path, name, recipe, wanted):
        if batch.cell not in tallies:
            # A cooler gives its cells one after another, so the last one can be let go.
            if tallies and recipe.format in COOLERS:
                cell, tally = tallies.popitem()
                totals[cell] = tally.finish()
            tallies[batch.cell] = Tally(recipe, keep_trans=keep_trans)
        tallies[batch.cell].add(batch, place(batch))
    totals |= {cell: tally.finish() for cell, tally in tallies.items()}
    return {cell: totals.get(cell) or Tally(recipe).finish() for cell in wanted}
