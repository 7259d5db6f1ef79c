"""Puts a file's contacts on the bins of the run, and stops at any that the genome cannot hold."""

from collections.abc import Sequence

import numpy as np

from scuddo._compute.jit import compiled, fixed
from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError, Problems
from scuddo._settings.values import format_base_pairs
from scuddo.inputs.formats.model import NUMBERED, USUAL_BIN_SIZES, Batch, Recipe
from scuddo.inputs.genome.names import parse_name
from scuddo.inputs.genome.reference import Reference, several_species
from scuddo.inputs.reading.blacklist import Blacklist
from scuddo.inputs.reading.tally import Placed

_FAR = 2**62
# Fewer contacts than this may all be on scaffolds, or all near the starts of chromosomes.
_TELLING_ROWS = 100
_LEAST_EXTENT = 0.55


class Placer:
    """For the batches of one file."""

    def __init__(
        self, reference: Reference, recipe: Recipe, name: str, blacklist: Blacklist | None
    ) -> None:
        self._reference, self.recipe, self.name = reference, recipe, name
        layout = reference.layout
        self._blacklist = blacklist
        # A few exact positions may lie on a coarse grid by chance.
        self._locus_size = min(recipe.bin_size, layout.resolution) or 1
        # Index -1, for a chromosome that is not used, takes the last entry of each.
        self._sizes = np.array([*layout.sizes, _FAR])
        self._offsets = np.array([*np.cumsum((0, *layout.bins[:-1])), -_FAR])
        self._names: Sequence[str] = ()
        self._target = self._size = self._offset = np.zeros(0, int)
        self._is_foreign = np.zeros(0, bool)
        # sci-Hi-C numbers the bins of each species from 0, but a file may run through both.
        self._by_species = True
        self.rows = 0
        self.species: set[str] = set()  # the others that were met
        # The largest share of a chromosome that bin numbers reach.
        self.extent = 0.0

    def place(self, batch: Batch) -> Placed:
        if batch.names is not self._names:
            self._learn(batch.names)
        self.rows += len(batch.counts)
        bins, starts = [], []
        for chrom, pos in ((batch.chrom1, batch.pos1), (batch.chrom2, batch.pos2)):
            if self.recipe.format in NUMBERED:
                pos = self._bin_starts(batch, chrom, pos)
            bins.append(np.empty(len(pos), np.int64))
            given = fixed(chrom, np.int64), fixed(pos, np.int64), self._size, self._offset
            if (row := _bin(*given, self._reference.layout.resolution, bins[-1])) >= 0:
                raise self._misfit(batch, chrom, pos, row)
            starts.append(pos)
        if not self._blacklist:
            return Placed(bins[0], bins[1])
        chromosomes = self._target[batch.chrom1], self._target[batch.chrom2]
        is_listed = self._blacklist.covers(chromosomes, starts, self._locus_size)
        rows = np.flatnonzero(is_listed & (bins[0] >= 0) & (bins[1] >= 0))
        bins[0][rows] = -1
        return Placed(bins[0], bins[1], rows)

    def foreign(self, batch: Batch) -> Array | None:
        """Which rows of the batch last placed touch another species, if any may."""
        if not self.species:
            return None
        rows: Array = self._is_foreign[batch.chrom1] | self._is_foreign[batch.chrom2]
        return rows

    def unmatched(self) -> str | None:
        """The message for a file that has contacts, but no chromosome of this genome."""
        if self.rows and not self._reference.knows_any(self._names):
            return self._reference.no_match(self.name, self._names)
        return None

    def _learn(self, names: Sequence[str]) -> None:
        self._names = names
        self._target = np.array([self._reference.index(name) for name in names], int)
        self._size, self._offset = self._sizes[self._target], self._offsets[self._target]
        self._size[[self._reference.lacks(name) for name in names]] = 0
        tags = self._reference.tags
        others = [
            parsed.species * (parsed.species not in tags) for parsed in map(parse_name, names)
        ]
        self._is_foreign = np.array([bool(tag) for tag in others], bool)
        self.species |= set(others) - {""}
        if self.species and self._reference.presumed:
            raise InputError(f"{self.name}: {several_species([tags[0], *sorted(self.species)])}")
        first: dict[int, str] = {}
        for name, target in zip(names, self._target.tolist(), strict=True):
            other = first.setdefault(target, name)
            if target >= 0 and parse_name(other).species != parse_name(name).species:
                raise InputError(
                    f"{self.name}: {other} and {name} are of two species, which are never "
                    "merged. List both with --chrom-sizes, and choose with --chromosomes."
                )

    def _first_bins(self, bin_size: int) -> Array:
        """The number of the first bin of each of the file's chromosomes."""
        first, number = np.zeros(len(self._sizes), int), 0
        for name, size in self.recipe.order:
            if self._by_species and parse_name(name).species not in ("", *self._reference.tags):
                continue
            first[self._reference.index(name)] = number
            number += -(-size // bin_size)
        first[-1] = 0
        return first.take(self._target)

    def _outside(self, chrom: Array, number: Array, bin_size: int) -> tuple[Array, Array]:
        start = (number - self._first_bins(bin_size)[chrom]) * bin_size
        return start, (start < 0) | (start >= self._sizes[self._target][chrom])

    def _bin_starts(self, batch: Batch, chrom: Array, number: Array) -> Array:
        size = self.recipe.bin_size
        start, outside = self._outside(chrom, number, size)
        if outside.any() and self._by_species and self.rows == len(chrom):
            self._by_species = False
            through = self._outside(chrom, number, size)
            if through[1].any():
                self._by_species = True
            else:
                start, outside = through
        if not outside.any():
            self.extent = max(
                self.extent, ((start + size) / self._sizes[self._target][chrom]).max(initial=0)
            )
            return start
        row = int(outside.argmax())
        origin = self.recipe.origin
        fits = (size for size in USUAL_BIN_SIZES if not self._outside(chrom, number, size)[1].any())
        fix = "Check --first-bin, --input-resolution and the genome."
        if not (self.recipe.width or self._outside(chrom, number + 2 * origin - 1, size)[1].any()):
            fix = f"Its numbers fit if they count from {1 - origin}: give --first-bin {1 - origin}"
        elif (likely := next(fits, None)) is not None:
            fix = f"Try --input-resolution {format_base_pairs(likely)}, or check the genome."
        elif self.recipe.order:
            fix = "Give --input-resolution, and the --chrom-sizes in whose order bins are numbered."
        raise InputError(
            f"{batch.where(row)}: bin {number[row] + origin} is not on {batch.names[chrom[row]]} "
            f"of {self._reference.origin} at {format_base_pairs(size)}. {fix}"
        )

    def _misfit(self, batch: Batch, chrom: Array, pos: Array, row: int) -> InputError:
        name, position = batch.names[chrom[row]], int(pos[row]) + self.recipe.origin
        return InputError(self._reference.misfit(batch.where(row), name, position, batch.reach()))


@compiled
def _bin(chrom: Array, pos: Array, sizes: Array, offsets: Array, size: int, out: Array) -> int:
    """Returns the first row that lies past its chromosome's end, or -1."""
    for row in range(len(out)):
        c = np.uint64(chrom[row])
        if pos[row] >= sizes[c]:
            return row
        out[row] = offsets[c] + np.int64(np.uint64(pos[row]) // np.uint64(size))
    return -1


def check_fit(placers: Sequence[Placer], problems: Problems) -> None:
    """Faults that no single contact shows."""
    for placer in placers:
        telling = placer.rows >= _TELLING_ROWS and not placer.recipe.chromosome
        if telling and (problem := placer.unmatched()):
            problems.add(problem)
    assumed = [placer for placer in placers if placer.recipe.assumed and placer.rows]
    extent = max((placer.extent for placer in assumed), default=1)
    if 1e-6 < extent < _LEAST_EXTENT and sum(table.rows for table in assumed) >= _TELLING_ROWS:
        size = assumed[0].recipe.bin_size
        likely = next((usual for usual in USUAL_BIN_SIZES if usual * extent <= size * 1.05), size)
        problems.add(
            f"{assumed[0].name}: as bins of {format_base_pairs(size)}, its numbers reach only "
            f"{extent:.0%} along any chromosome. Give their size, probably --input-resolution "
            f"{format_base_pairs(likely)}."
        )
