"""How a cell differs from its type: by its sample, its condition, its clone and its own fold.

Both models of contacts apply these by rejection sampling: they propose contacts of the cell's type,
and keep each with a probability. Positions count along the chromosomes laid end to end.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtri

from scuddo._genome.maps import Array
from scuddo.simulation.clones import Karyotype
from scuddo.simulation.design import Design
from scuddo.simulation.samples import CHANGED_TYPE, condition_of
from scuddo.simulation.settings import Simulation

# Samples differ in squares of the map that are as large as an average compartment.
_SAMPLE_TILE_BP = 4_000_000
# The spread of the samples' slopes, as a share of `sample_effect`. Distances that are 30 times
# apart then vary against each other about as much as a tile does, as log(30) is 3.4.
_SLOPE_PER_EFFECT = 0.3
# Rejection sampling needs a bound, so a tile's effect is cut off at so many standard deviations.
_MOST_DEVIATIONS = 3
_QUANTILE_BITS = 12
_NORMAL_QUANTILES = ndtri((np.arange(2**_QUANTILE_BITS) + 0.5) / 2**_QUANTILE_BITS)
# One step of a cell's random walk: finer than the usual bins, and only 24,000 to a human genome.
_WALK_STEP_BP = 2**17


class ContactFilter(Protocol):
    """Something that makes some contacts likelier than others."""

    @property
    def typical_chance(self) -> float:
        """About what share of all contacts is kept."""

    def chance(self, first: Array, second: Array) -> Array:
        """The probability of keeping each contact."""


@dataclass(frozen=True)
class SampleTiles:
    """A log-normal factor for each tile of one sample's map, in one type.

    Half of the variance is shared by the sample's types. The factors come from a hash of the tile
    and the two keys, because tables for every sample and type would take gigabytes.
    """

    spread: float
    sample_key: np.uint64
    type_key: np.uint64

    @property
    def typical_chance(self) -> float:
        return math.exp(-_MOST_DEVIATIONS * self.spread)

    def chance(self, first: Array, second: Array) -> Array:
        tiles = ((first // _SAMPLE_TILE_BP << 32) + second // _SAMPLE_TILE_BP).astype(np.uint64)
        deviations = _hashed_normal(tiles + self.sample_key) + _hashed_normal(tiles + self.type_key)
        deviations = (deviations / math.sqrt(2)).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)
        return np.asarray(np.exp(self.spread * deviations) * self.typical_chance)


def _hashed_normal(keys: Array) -> Array:
    """A standard normal number that depends only on each key. The constants are SplitMix64's."""
    keys = (keys ^ keys >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ keys >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    quantiles = (keys >> np.uint64(64 - _QUANTILE_BITS)).astype(np.intp)
    return np.asarray(_NORMAL_QUANTILES.take(quantiles))


class OwnFold:
    """One nucleus's genome as a random walk in space, whose nearby loci touch more often.

    Two loci n steps apart, at a distance d in space, keep a contact with the probability
    exp(-strength * d^2 / 2n). Over many walks that averages (1 + strength)^-1.5 whatever n is, so
    the pooled map stays that of the type.
    """

    def __init__(self, rng: np.random.Generator, genome_bp: int, strength: float) -> None:
        self.strength = strength
        self.typical_chance: float = (1 + strength) ** -1.5
        steps = rng.standard_normal((3, genome_bp // _WALK_STEP_BP + 1), np.float32)
        self._walk = np.cumsum(steps, axis=1)

    def chance(self, first: Array, second: Array) -> Array:
        i, j = first // _WALK_STEP_BP, second // _WALK_STEP_BP
        squared = sum((axis.take(i) - axis.take(j)) ** 2 for axis in self._walk)
        chance = np.exp(-0.5 * self.strength * squared / np.maximum(1, j - i))
        return np.where(i == j, self.typical_chance, chance)


@dataclass(frozen=True)
class Variation:
    """What sets one nucleus apart from its type. `slope` is added to the power of its decay."""

    slope: float = 0
    karyotype: Karyotype | None = None
    filters: tuple[ContactFilter, ...] = ()

    @property
    def rejects(self) -> bool:
        """Whether any contact may be rejected."""
        return bool(self.filters or self.karyotype)

    @property
    def oversampling(self) -> float:
        """About how many contacts must be proposed for one to be kept."""
        return 1 / math.prod(contact_filter.typical_chance for contact_filter in self.filters)

    def keep(self, rng: np.random.Generator, first: Array, second: Array, *, cis: bool) -> Array:
        """Which contacts to keep. `first` is the lower end; `cis` means within chromosomes."""
        chance = self.karyotype.chance(first, second) if cis and self.karyotype else 1.0
        for contact_filter in self.filters:
            chance = chance * contact_filter.chance(first, second)
        return np.asarray(rng.random(len(first)) < chance)


NO_VARIATION = Variation()


def variation_of(
    wanted: Simulation, plan: Design, rng: np.random.Generator, cell: int, kind: int
) -> Variation:
    """The variation of a cell of type `kind`, or of one half of a doublet. `rng` is the cell's."""
    sample, slope = int(plan.samples[cell]), 0.0
    filters: list[ContactFilter] = []
    if wanted.samples > 1 and wanted.sample_effect:
        sample_rng = np.random.default_rng([wanted.seed, 13, sample])
        slope = _SLOPE_PER_EFFECT * wanted.sample_effect * sample_rng.normal()
        keys = sample_rng.integers(2**64, size=1 + wanted.types, dtype=np.uint64)
        filters.append(SampleTiles(wanted.sample_effect, keys[0], keys[1 + kind]))
    if kind == CHANGED_TYPE and (regions := plan.regions.get(condition_of(wanted, sample))):
        filters.append(regions)
    if wanted.own_fold:
        filters.append(OwnFold(rng, sum(plan.layout.sizes), wanted.own_fold))
    return Variation(slope, plan.karyotypes.get(int(plan.clones[cell])), tuple(filters))
