"""Simulated clones of a tumour: gains, losses and a focal amplicon."""

import itertools
from dataclasses import dataclass

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo._messages.errors import InputError
from scuddo.simulation.settings import Simulation

NORMAL_COPIES = 2
# The kinds of change, taken in turn: the copies, and whether the whole chromosome has them.
_CHANGES = ((1, True), (3, False), (3, True), (1, False))
# The least and the greatest share of a chromosome that a partial change covers.
_PARTIAL_SHARE = (0.25, 0.5)
# Two bins at the default resolution: the least that has contacts off the diagonal.
_AMPLICON_BP = 2_000_000


@dataclass(frozen=True)
class Karyotype:
    """Copy number along the chromosomes laid end to end: `copies[n]` from `edges[n]` onwards.

    `edges` includes the start of every chromosome, and the end of the last one.
    """

    edges: Array
    copies: Array

    def copies_at(self, positions: Array) -> Array:
        segment = np.searchsorted(self.edges, positions, "right") - 1
        return np.asarray(self.copies.take(segment, mode="clip"))

    def changed(self, start: int, end: int, copies: int) -> "Karyotype":
        """This karyotype with `copies` from `start` to `end`."""
        edges = np.union1d(self.edges, [start, end])
        inside = (edges[:-1] >= start) & (edges[:-1] < end)
        return Karyotype(edges, np.where(inside, copies, self.copies_at(edges[:-1])))

    def chance(self, first: Array, second: Array) -> Array:
        """The probability of keeping each contact within a chromosome.

        The first end was drawn in proportion to its copies. A contact needs a molecule that holds
        both ends, so what is kept is in proportion to the copies of the end that has fewer.
        """
        return np.asarray(np.minimum(1, self.copies_at(second) / self.copies_at(first)))


def deal_clones(wanted: Simulation) -> Array:
    """Each cell's clone, counted from 1, or 0 for a normal cell. Clones are equally common."""
    if not wanted.clones:
        return np.zeros(wanted.cells, np.int64)
    clones = np.arange(wanted.cells) % wanted.clones + 1
    clones[: round(wanted.normal * wanted.cells)] = 0
    return np.random.default_rng([wanted.seed, 11]).permutation(clones)


def choose_karyotypes(wanted: Simulation, layout: Layout) -> dict[int, Karyotype]:
    """The karyotype of each clone.

    Clone 1 is the founder, and has the amplicon. Every other clone inherits its changes and adds
    its own. Each gain or loss lies on an autosome of its own, and ends at the edges of bins.
    """
    if not wanted.clones:
        return {}
    rng = np.random.default_rng([wanted.seed, 12])
    offsets = np.cumsum([0, *layout.sizes])
    autosomes = [c for c, name in enumerate(layout.names) if name[3:].isdigit()]
    if (needed := max(1, wanted.clones * wanted.clone_changes)) > len(autosomes):
        raise InputError(
            f"The clones' changes need {needed} autosome(s), but there are {len(autosomes)}. "
            "Lower 'clones' or 'clone_changes', or add 'chromosomes'."
        )

    def place(chromosome: int, length: float) -> tuple[int, int]:
        """The start and end of a random run of whole bins that is about `length` long."""
        bins = layout.bins[chromosome]
        width = min(bins, max(1, round(length / layout.resolution)))
        start = offsets[chromosome] + rng.integers(bins - width + 1) * layout.resolution
        return start, min(start + width * layout.resolution, offsets[chromosome + 1])

    changes = zip(rng.permutation(autosomes), itertools.cycle(_CHANGES))
    diploid = Karyotype(offsets, np.full(len(layout.sizes), NORMAL_COPIES))
    karyotypes: dict[int, Karyotype] = {}
    for clone in range(1, wanted.clones + 1):
        karyotype = karyotypes.get(1, diploid)
        for c, (copies, whole) in itertools.islice(changes, wanted.clone_changes):
            if whole:
                start, end = offsets[c : c + 2]
            else:
                start, end = place(c, rng.uniform(*_PARTIAL_SHARE) * layout.sizes[c])
            karyotype = karyotype.changed(start, end, copies)
        karyotypes[clone] = karyotype
    if not wanted.amplicon_copies:
        return karyotypes
    start, end = place(rng.choice(autosomes), _AMPLICON_BP)
    return {
        clone: karyotype.changed(start, end, wanted.amplicon_copies)
        for clone, karyotype in karyotypes.items()
    }
