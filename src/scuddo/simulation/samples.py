"""Simulated samples (donors), and the regions that their conditions change."""

from dataclasses import dataclass

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo._messages.errors import InputError
from scuddo.simulation.settings import Simulation

# Conditions act on the first type alone, so that every other type is a negative control.
CHANGED_TYPE = 0


@dataclass(frozen=True)
class ChangedRegions:
    """Squares of the map in which one condition has `fold` times the contacts of the control.

    Each has sides of `size` base pairs that begin at `starts` (sorted) and at `starts + gap`.
    Positions count along the chromosomes laid end to end.
    """

    starts: Array
    size: int
    fold: float

    @property
    def gap(self) -> int:
        return 2 * self.size

    @property
    def typical_chance(self) -> float:
        return 1 / max(1, self.fold)

    def contains(self, first: Array, second: Array) -> Array:
        """Whether each contact lies in one of the regions."""
        start = self.starts.take(np.searchsorted(self.starts, first, "right") - 1)
        inside = (first >= start) & (first < start + self.size)
        inside &= (second >= start + self.gap) & (second < start + self.gap + self.size)
        return np.asarray(inside)

    def chance(self, first: Array, second: Array) -> Array:
        """The probability of keeping each contact."""
        return np.where(self.contains(first, second), self.fold, 1) * self.typical_chance


def condition_of(wanted: Simulation, sample: int) -> int:
    """A sample's condition. Samples are dealt to the conditions in turn, and 0 is the control."""
    return sample % wanted.conditions


def deal_samples(wanted: Simulation, type_shares: Array) -> tuple[Array, Array, Array]:
    """Each cell's sample, its type, and the factor by which its sample scales its depth."""
    rng = np.random.default_rng([wanted.seed, 9])

    def factors(count: int) -> Array:
        return np.asarray(np.exp(wanted.sample_spread * rng.normal(size=count).clip(-3, 3)))

    sizes, depth_factors = factors(wanted.samples), factors(wanted.samples)
    # Every sample gets one cell before the rest are dealt, so that none is empty.
    counts = 1 + rng.multinomial(wanted.cells - wanted.samples, sizes / sizes.sum())
    kinds = []
    for sample, count in enumerate(counts):
        abundance = type_shares * factors(wanted.types)
        if condition_of(wanted, sample):
            abundance[CHANGED_TYPE] *= wanted.abundance_change
        kinds.append(rng.choice(wanted.types, count, p=abundance / abundance.sum()))
    order = rng.permutation(wanted.cells)
    samples = np.repeat(np.arange(wanted.samples), counts)[order]
    return samples, np.concatenate(kinds)[order], depth_factors[samples]


def choose_regions(wanted: Simulation, layout: Layout, size: int) -> dict[int, ChangedRegions]:
    """The changed regions of each condition but the control. No two regions touch."""
    if not wanted.changed_regions:
        return {}
    size = -(-size // layout.resolution) * layout.resolution
    offsets = np.cumsum([0, *layout.sizes])
    places = np.concatenate(
        [
            offset + np.arange(0, length - 3 * size + 1, 2 * size)
            for offset, length in zip(offsets[:-1], layout.sizes, strict=True)
        ]
    )
    shape = (wanted.conditions - 1, wanted.changed_regions)
    if (needed := shape[0] * shape[1]) > len(places):
        raise InputError(
            f"The chromosomes have room for {len(places)} changed regions, but {needed} are "
            "needed. Lower 'changed_regions' or 'region_size', or add 'chromosomes'."
        )
    chosen = np.random.default_rng([wanted.seed, 10]).choice(places, shape, replace=False)
    return {
        condition: ChangedRegions(np.sort(starts), size, wanted.region_change)
        for condition, starts in enumerate(chosen, 1)
    }
