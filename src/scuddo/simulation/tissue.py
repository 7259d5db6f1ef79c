"""Simulated cells in bins: distance decay, compartments and domains that differ a little by type.

A contact is drawn from the decay, and kept with a chance that follows the compartments, domains
and visibility of its two bins. Each cell has its own depth, decay and compartment flips.
"""

from dataclasses import dataclass

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo.simulation.variation import NO_VARIATION, Variation

_COMPARTMENT_BP = 4e6
_DOMAIN_BP = 3e6
_PLANTED_BP = 4e6
_PLANTED_GAP_BP = 12e6
# Contacts within a compartment are this much likelier, and those between the two less likely.
_COMPARTMENT_STRENGTH = 0.5
_DOMAIN_STRENGTH = 0.8
_MITOTIC_BP = (2e6, 12e6)
# A bound on oversampling in one round of proposals, which keeps a round under about 100 MB.
_MOST_PROPOSALS = 2**20


@dataclass(frozen=True)
class PlantedRegion:
    """Two stretches of one chromosome, `width` bins from `first` and from `second`."""

    chromosome: int
    first: int
    second: int
    width: int


def plant(rng: np.random.Generator, layout: Layout, kind: int) -> PlantedRegion:
    """The region in which a type has extra contacts."""
    chromosome = kind % len(layout.bins)
    bins = layout.bins[chromosome]
    width = max(1, min(round(_PLANTED_BP / layout.resolution), bins // 4))
    gap = min(max(width, round(_PLANTED_GAP_BP / layout.resolution)), bins - width)
    first = int(rng.integers(bins - width - gap + 1))
    return PlantedRegion(chromosome, first, first + gap, width)


class Tissue:
    """Cell types and batches on one genome, from which cells are drawn."""

    def __init__(
        self,
        layout: Layout,
        types: int,
        difference: float,
        batches: int,
        batch_effect: float,
        seed: int,
        families: int = 1,
        family_difference: float = 0,
    ) -> None:
        rng = np.random.default_rng([seed, 0])
        self.layout = layout
        self.chromosome = np.repeat(np.arange(len(layout.bins)), layout.bins)
        self.offsets = np.cumsum([0, *layout.bins])
        n = len(self.chromosome)
        # The start of each bin, in base pairs along the chromosomes laid end to end.
        self.starts = (np.arange(n) - self.offsets[self.chromosome]) * layout.resolution
        self.starts += np.cumsum([0, *layout.sizes])[self.chromosome]

        self.stretch = np.cumsum(self._boundaries(rng, _COMPARTMENT_BP))
        stretches = self.stretch[-1] + 1
        flipped = rng.random((types, stretches)) < difference
        self.compartments = rng.choice([-1.0, 1.0], stretches) * np.where(flipped, -1, 1)
        shared = self._boundaries(rng, _DOMAIN_BP)
        redrawn = np.array([self._boundaries(rng, _DOMAIN_BP) for _ in range(types)])
        if families > 1:
            family_rng, family = np.random.default_rng([seed, 3]), np.arange(types) % families
            changed = family_rng.random((families, stretches)) < family_difference
            self.compartments *= np.where(changed, -1, 1)[family]
            own = np.array([self._boundaries(family_rng, _DOMAIN_BP) for _ in range(families)])
            uses_own = family_rng.random((families, n)) < family_difference
            shared = np.where(uses_own, own, shared)[family]
        changes = rng.random((types, n)) < difference
        self.domains = np.cumsum(np.where(changes, redrawn, shared), axis=1)
        visibility = np.exp(
            0.15 * rng.normal(size=n) + batch_effect * rng.normal(size=(batches, n))
        )
        self.visibility = np.cumsum(visibility, axis=1) / visibility.sum(axis=1, keepdims=True)
        self.planted = [plant(rng, layout, t) for t in range(types)]

    def _boundaries(self, rng: np.random.Generator, spacing: float) -> Array:
        """Whether each bin starts a new stretch, for stretches of `spacing` bp on average."""
        return rng.random(len(self.chromosome)) < min(0.5, self.layout.resolution / spacing)

    def cell(
        self,
        rng: np.random.Generator,
        kind: int,
        batch: int,
        depth: int,
        noise: float,
        planted: float,
        variation: Variation = NO_VARIATION,
    ) -> tuple[Array, Array, Array]:
        """The chromosome and the two bins of each contact of a new cell.

        It has `depth` contacts off the diagonal, and half as many on it. A share `planted` of those
        off the diagonal falls in the type's planted region.
        """
        flips = np.where(rng.random(self.compartments.shape[1]) < noise / 4, -1, 1)
        compartment = (self.compartments[kind] * flips)[self.stretch]
        domain = self.domains[kind]
        slope = 1.15 + 0.4 * noise * rng.normal() + variation.slope
        mitotic = noise * rng.random() ** 4
        distance = np.arange(1, max(max(self.layout.bins), 2))
        reach = distance * self.layout.resolution
        decay = distance**-slope * (
            1 + mitotic * ((reach >= _MITOTIC_BP[0]) & (reach <= _MITOTIC_BP[1]))
        )
        decay /= decay.sum()
        per_bin = np.diff(self.visibility[batch], prepend=0)
        if variation.karyotype:
            per_bin *= variation.karyotype.copies_at(self.starts)
            per_bin /= per_bin.sum()
        highest_chance = (1 + _COMPARTMENT_STRENGTH) * (1 + _DOMAIN_STRENGTH)

        extra = rng.binomial(depth, planted)
        firsts, seconds, missing = [], [], depth - extra
        for _ in range(int(20 * variation.oversampling)):
            tries = 3 * missing + 10
            tries = max(tries, min(int(tries * variation.oversampling), _MOST_PROPOSALS))
            i = np.repeat(np.arange(len(per_bin)), rng.multinomial(tries, per_bin))
            steps = np.repeat(distance, rng.multinomial(tries, decay))
            rng.shuffle(steps)
            j = np.minimum(i + steps, len(per_bin) - 1)
            chance = 1 + _COMPARTMENT_STRENGTH * compartment[i] * compartment[j]
            chance *= 1 + _DOMAIN_STRENGTH * (domain[i] == domain[j])
            chance *= i + steps < self.offsets[self.chromosome[i] + 1]
            kept = np.flatnonzero(rng.random(tries) * highest_chance < chance)
            if variation.rejects:
                kept = kept[
                    variation.keep(rng, self.starts[i[kept]], self.starts[j[kept]], cis=True)
                ]
            kept = rng.choice(kept, min(missing, len(kept)), replace=False, shuffle=False)
            firsts.append(i[kept])
            seconds.append(j[kept])
            if not (missing := missing - len(kept)):
                break
        region = self.planted[kind]
        origin = self.offsets[region.chromosome]
        diagonal = np.repeat(np.arange(len(per_bin)), rng.multinomial(depth // 2, per_bin))
        firsts += [diagonal, origin + region.first + rng.integers(region.width, size=extra)]
        seconds += [diagonal, origin + region.second + rng.integers(region.width, size=extra)]
        i, j = np.concatenate(firsts), np.concatenate(seconds)
        chromosome = self.chromosome[i]
        return chromosome, i - self.offsets[chromosome], j - self.offsets[chromosome]
