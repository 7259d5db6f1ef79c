"""Simulated cells as pairs of positions, with contacts within and between chromosomes.

This is the model of `tissue` at the resolution of base pairs. Positions count from 0 along the
chromosomes laid end to end.
"""

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo.simulation.clones import Karyotype
from scuddo.simulation.design import Design, design
from scuddo.simulation.genes import place_genes
from scuddo.simulation.settings import Simulation
from scuddo.simulation.tissue import plant
from scuddo.simulation.variation import NO_VARIATION, Variation, variation_of
from scuddo.store.contacts import CellContacts, aggregate

NEAR_BP, FAR_BP = 10**6, 10**7
# Compartments and domains begin at multiples of this.
STEP = 2**14
_SHORTEST_BP = 1000
_COMPARTMENT_BP, _DOMAIN_BP = 4e6, 6e5
_COMPARTMENT_STRENGTH, _DOMAIN_STRENGTH = 0.5, 1.5
# Contact probability falls with these powers of distance, below and beyond `NEAR_BP`.
_SLOPES = (0.8, 1.15)
_MITOTIC_BP = (2e6, 12e6)
# Types that differ in decay each have an excess of contacts at one distance in this range.
_SWELLS_BP = (3e4, 3e7)
# Extra contacts in a marker gene, as a multiple of all that begin in so long a stretch.
_MARKER_GAIN = 1.5
# The share of contacts that are in loops, if types differ in those.
_LOOP_SHARE = 0.1
_QUANTILES = np.linspace(0, 1, 1025)


class Nuclei:
    """The cells of a simulation. Any one can be drawn alone, and comes out the same each time.

    >>> nuclei = Nuclei(Simulation(format="pairs", chromosomes="19", depth=50, depth_spread=0))
    >>> first, second = nuclei.cell(0)
    >>> len(first)
    50
    """

    def __init__(self, wanted: Simulation) -> None:
        self.wanted = wanted
        self.design: Design = design(wanted)
        self.layout = self.design.layout
        self.offsets = np.cumsum([0, *self.layout.sizes])
        self._steps = np.arange(0, self.offsets[-1], STEP)
        self._chromosome = np.searchsorted(self.offsets, self._steps, side="right") - 1
        self._chromosome = self._chromosome.astype(np.uint8)
        rng, steps = np.random.default_rng([wanted.seed, 4]), len(self._steps)

        self.stretch = np.cumsum(rng.random(steps) < STEP / _COMPARTMENT_BP, dtype=np.int16)
        self.shared = rng.choice(np.array([-1, 1], np.int8), self.stretch[-1] + 1)
        self.compartments = np.tile(self.shared, (wanted.types, 1))
        boundaries = np.tile(rng.random(steps) < STEP / _DOMAIN_BP, (wanted.types, 1))
        anchors = np.flatnonzero(boundaries[0])
        for members, share in self._lineages():
            flipped = rng.random(len(self.shared)) < share
            redrawn = np.flatnonzero(rng.random(steps) < share)
            fresh = rng.random(len(redrawn)) < STEP / _DOMAIN_BP
            if wanted.differ in ("everywhere", "far"):
                self.compartments[members, flipped] *= -1
            if wanted.differ in ("everywhere", "near", "domains"):
                boundaries[members, redrawn] = fresh
        self.domains = np.cumsum(boundaries, axis=1, dtype=np.int16)
        self._boundaries = [np.union1d(self._steps[row], self.offsets) for row in boundaries]
        if wanted.differ == "loops":
            self.loops = self._pair_anchors(rng, anchors)

        self._log_distance = np.linspace(np.log(_SHORTEST_BP), np.log(max(self.layout.sizes)), 257)
        self._swells = np.zeros((wanted.types, 256))
        if wanted.differ == "decay":
            middles = self._log_distance[1:]
            centres = np.log(np.geomspace(*_SWELLS_BP, wanted.types))
            for members, share in self._lineages():
                self._swells[members] += 5 * share * np.exp(-((middles - centres[members][0]) ** 2))

        self._bias_edges = np.append(np.arange(0, self.offsets[-1], NEAR_BP), self.offsets[-1])
        bias = 0.15 * rng.normal(size=len(self._bias_edges) - 1)
        self._bias = bias + wanted.batch_effect * rng.normal(size=(wanted.batches, len(bias)))
        self._places = [self._position_quantiles(batch, None) for batch in range(wanted.batches)]
        self.planted = [plant(rng, self.layout, kind) for kind in range(wanted.types)]
        marks = np.repeat(np.arange(wanted.types), wanted.marker_genes)
        active = self.shared[self.stretch] > 0
        self.genes = place_genes(rng, wanted.genes, marks, active, STEP, self.offsets)
        self._markers = [np.flatnonzero(self.genes.marks == kind) for kind in range(wanted.types)]

    def _position_quantiles(self, batch: int, karyotype: Karyotype | None) -> Array:
        """Quantiles of the position of a contact's end, which follows bias and copy number."""
        edges, density = self._bias_edges, np.exp(self._bias[batch])
        levels = np.linspace(0, 1, 16 * len(edges))
        if karyotype:
            edges = np.union1d(edges, karyotype.edges)
            density = density[edges[:-1] // NEAR_BP] * karyotype.copies_at(edges[:-1])
        return _quantiles(levels, edges, density * np.diff(edges))

    def _lineages(self) -> list[tuple[slice, float]]:
        """The groups of types that change together, each with the share that it changes.

        The families come first, and then each type alone.
        """
        wanted = self.wanted
        families = range(wanted.families if wanted.families > 1 else 0)
        return [(slice(f, None, wanted.families), wanted.family_difference) for f in families] + [
            (slice(kind, kind + 1), wanted.difference) for kind in range(wanted.types)
        ]

    def _pair_anchors(self, rng: np.random.Generator, anchors: Array) -> Array:
        """Each type's loops (types, loops, 2), as the positions of their anchors.

        Four anchors in a row loop as ab and cd, or as ac and bd. So every type uses every anchor.
        """
        anchors = anchors[anchors < len(self._steps) - 1]
        fours = anchors[: len(anchors) // 4 * 4].reshape(-1, 4)
        fours = fours[self._chromosome[fours[:, 0]] == self._chromosome[fours[:, 3] + 1]] * STEP
        crossed = np.zeros((self.wanted.types, len(fours)), bool)
        for members, share in self._lineages():
            crossed[members] ^= rng.random(len(fours)) < share
        paired = np.where(crossed[:, :, None], fours[:, [0, 2, 1, 3]], fours)
        return np.reshape(paired, (self.wanted.types, -1, 2))

    def cell(self, number: int) -> tuple[Array, Array]:
        """The two positions of each of a cell's contacts, the lower first."""
        rng = np.random.default_rng([self.wanted.seed, 5, number])
        parts = []
        for kind, depth in self.design.parts(number):
            variation = variation_of(self.wanted, self.design, rng, number, kind)
            parts.append(self.draw(rng, kind, depth, self.design.batches[number], variation))
        return _joined(parts)

    def binned(self, number: int, resolution: int) -> CellContacts:
        """A cell's contacts within chromosomes, in bins of any size."""
        (c, first), (other, second) = map(self.locate, self.cell(number))
        layout, cis = Layout(self.layout.names, self.layout.sizes, resolution), c == other
        bins = first[cis] // resolution, second[cis] // resolution
        return aggregate(layout, c[cis], *bins, np.ones(cis.sum()))

    def locate(self, positions: Array) -> tuple[Array, Array]:
        """The chromosome of each position, and the position on it."""
        chromosome = self._chromosome.take(positions // STEP).astype(np.intp)
        chromosome += positions >= self.offsets[1:].take(chromosome)
        return chromosome, positions - self.offsets.take(chromosome)

    def draw(
        self,
        rng: np.random.Generator,
        kind: int,
        depth: int,
        batch: int,
        variation: Variation = NO_VARIATION,
    ) -> tuple[Array, Array]:
        """`depth` contacts of a new cell of this type."""
        wanted = self.wanted
        flips = np.where(rng.random(len(self.shared)) < wanted.noise / 4, -1, 1).astype(np.int8)
        compartments = self.compartments[kind] * flips
        decay, places = self._decay(rng, kind, variation.slope), self._places[batch]
        if variation.karyotype:
            places = self._position_quantiles(batch, variation.karyotype)
        # The first half of `states` has the compartments for short contacts, the second for long.
        states = np.append(
            self.shared * flips if wanted.differ == "far" else compartments, compartments
        )
        parts = [self._in_genes(rng, kind, depth), self._in_region(rng, kind, depth)]
        if wanted.differ == "loops":
            parts.append(self._in_loops(rng, kind, depth))
        left = max(0, depth - sum(len(first) for first, _ in parts))
        trans = rng.binomial(left, wanted.trans) if len(self.layout.sizes) > 1 else 0
        while trans:
            parts.append(self._between(rng, trans, places, compartments, variation))
            trans, left = trans - len(parts[-1][0]), left - len(parts[-1][0])
        while left:
            parts.append(self._within(rng, left, places, decay, states, kind, variation))
            left -= len(parts[-1][0])
        first, second = _joined(parts)
        return first[:depth], second[:depth]

    def _decay(self, rng: np.random.Generator, kind: int, extra_slope: float) -> Array:
        """Quantiles of the distance of one cell's contacts."""
        noise, logs = self.wanted.noise, self._log_distance[1:]
        slope = np.where(logs < np.log(NEAR_BP), *_SLOPES) + 0.15 * noise * rng.normal()
        slope += extra_slope
        weights = np.exp((1 - slope) * (logs - np.log(NEAR_BP)) + self._swells[kind])
        mitotic = (logs >= np.log(_MITOTIC_BP[0])) & (logs <= np.log(_MITOTIC_BP[1]))
        weights *= 1 + noise * rng.random() ** 4 * mitotic
        return np.asarray(np.exp(_quantiles(_QUANTILES, self._log_distance, weights)))

    def _within(
        self,
        rng: np.random.Generator,
        most: int,
        places: Array,
        decay: Array,
        states: Array,
        kind: int,
        variation: Variation,
    ) -> tuple[Array, Array]:
        """Up to `most` contacts within chromosomes."""
        tries = min(int(1.9 * most * variation.oversampling) + 20, 2**15)
        first, distance = _sample(rng, places, tries), _sample(rng, decay, tries)
        second = first + distance
        reflects = self.wanted.differ == "domains"
        if reflects:
            first, second = self._reflected(rng, first, distance, kind)
        i, j = first // STEP, second // STEP
        table = (distance >= FAR_BP) * np.int16(len(self.shared))
        alike = states.take(self.stretch.take(i) + table)
        alike *= states.take(self.stretch.take(j, mode="clip") + table)
        domains = self.domains[kind]
        apart = (domains.take(i) != domains.take(j, mode="clip")) & (distance < NEAR_BP)
        odds = 1 + (alike < 0) * np.float32(2 * _COMPARTMENT_STRENGTH / (1 - _COMPARTMENT_STRENGTH))
        odds *= 1 + apart * np.float32(0 if reflects else _DOMAIN_STRENGTH)
        kept = rng.random(tries, np.float32) * odds < 1
        kept &= second < self.offsets[1:].take(self._chromosome.take(i))
        rows = np.flatnonzero(kept)
        if variation.rejects:
            rows = rows[variation.keep(rng, first.take(rows), second.take(rows), cis=True)]
        return first.take(rows[:most]), second.take(rows[:most])

    def _reflected(
        self, rng: np.random.Generator, start: Array, distance: Array, kind: int
    ) -> tuple[Array, Array]:
        """The two ends of contacts, after domain boundaries have reflected most short ones.

        No contact is lost, so a locus has the same coverage wherever the boundaries lie.
        """
        boundaries = self._boundaries[kind]
        after = np.searchsorted(boundaries, start, "right").clip(max=len(boundaries) - 1)
        low, width = boundaries[after - 1], boundaries[after] - boundaries[after - 1]
        walked = (start - low + distance * rng.choice([-1, 1], len(start))) % (2 * width)
        end = low + np.minimum(walked, 2 * width - 1 - walked)
        turned = (distance < NEAR_BP) & (rng.random(len(start)) * (1 + _DOMAIN_STRENGTH) > 1)
        end = np.where(turned, end, start + distance)
        return np.minimum(start, end), np.maximum(start, end)

    def _in_loops(self, rng: np.random.Generator, kind: int, depth: int) -> tuple[Array, Array]:
        """A cell's contacts between the anchors of its type's loops."""
        loops = self.loops[kind]
        count = rng.binomial(depth, _LOOP_SHARE) if len(loops) else 0
        ends = loops[rng.integers(len(loops), size=count)] + rng.integers(STEP, size=(count, 2))
        return ends[:, 0], ends[:, 1]

    def _between(
        self,
        rng: np.random.Generator,
        most: int,
        places: Array,
        states: Array,
        variation: Variation,
    ) -> tuple[Array, Array]:
        """Up to `most` contacts between chromosomes."""
        tries = min(int(1.8 * most * variation.oversampling) + 20, 2**15)
        a, b = _sample(rng, places, tries), _sample(rng, places, tries)
        alike = states.take(self.stretch.take(a // STEP)) * states.take(
            self.stretch.take(b // STEP)
        )
        kept = rng.random(tries) * (1 + _COMPARTMENT_STRENGTH) < 1 + _COMPARTMENT_STRENGTH * alike
        rows = np.flatnonzero(kept & (self.locate(a)[0] != self.locate(b)[0]))
        first, second = np.minimum(a, b), np.maximum(a, b)
        if variation.rejects:
            rows = rows[variation.keep(rng, first.take(rows), second.take(rows), cis=False)]
        return first.take(rows[:most]), second.take(rows[:most])

    def _in_genes(self, rng: np.random.Generator, kind: int, depth: int) -> tuple[Array, Array]:
        """A cell's extra contacts within its type's marker genes."""
        markers = self._markers[kind]
        if not len(markers):
            return markers, markers
        expected = _MARKER_GAIN * depth * self.genes.lengths[markers] / self.offsets[-1]
        genes = np.repeat(markers, rng.poisson(expected))
        ends = self.genes.starts[genes] + rng.integers(
            self.genes.lengths[genes], size=(2, len(genes))
        )
        return ends.min(axis=0), ends.max(axis=0)

    def _in_region(self, rng: np.random.Generator, kind: int, depth: int) -> tuple[Array, Array]:
        """A cell's extra contacts in its type's planted region."""
        region, size = self.planted[kind], self.layout.resolution
        origin, end = self.offsets[region.chromosome : region.chromosome + 2]
        count = rng.binomial(depth, self.wanted.planted)
        first, second = (
            rng.integers(start, min(start + region.width * size, end), count)
            for start in (origin + region.first * size, origin + region.second * size)
        )
        return first, second


def _quantiles(levels: Array, edges: Array, weights: Array) -> Array:
    """The quantiles at `levels` of a histogram with these edges and weights."""
    return np.asarray(np.interp(levels, np.append(0, np.cumsum(weights)) / weights.sum(), edges))


def _sample(rng: np.random.Generator, quantiles: Array, count: int) -> Array:
    """Random integers from a table of evenly spaced quantiles, which is faster than a search."""
    place = rng.random(count)
    place *= len(quantiles) - 1
    below = place.astype(np.intp)
    low = quantiles.take(below)
    place -= below
    place *= quantiles[1:].take(below) - low
    place += low
    return place.astype(np.int64)


def _joined(parts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """The first ends and the second ends of several sets of contacts."""
    return np.concatenate([p[0] for p in parts]), np.concatenate([p[1] for p in parts])
