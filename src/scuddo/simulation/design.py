"""What a simulation holds: its chromosomes, and each cell's type, sample, clone and depth."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo._messages.errors import InputError
from scuddo._settings import parse_settings, values
from scuddo._system.limits import MAX_BINS
from scuddo.inputs.genome.assemblies import GENOMES
from scuddo.simulation.checks import check
from scuddo.simulation.clones import Karyotype, choose_karyotypes, deal_clones
from scuddo.simulation.samples import ChangedRegions, choose_regions, deal_samples
from scuddo.simulation.settings import Simulation


@dataclass(frozen=True)
class Design:
    """The plan of a simulation. Each array has an entry for every cell.

    Types (`kinds`), batches and samples count from 0. `partners` has a doublet's second type, and
    -1 for other cells. Clones count from 1, and normal cells have 0. `regions` is keyed by
    condition, and `karyotypes` by clone.
    """

    genome: str
    layout: Layout
    kinds: Array
    partners: Array
    batches: Array
    depths: Array
    samples: Array
    clones: Array
    regions: dict[int, ChangedRegions]
    karyotypes: dict[int, Karyotype]

    def parts(self, cell: int) -> list[tuple[int, int]]:
        """Type and depth of a cell, or of both halves of a doublet."""
        kind, partner, depth = (int(x[cell]) for x in (self.kinds, self.partners, self.depths))
        if partner < 0:
            return [(kind, depth)]
        return [(kind, depth - depth // 2), (partner, depth // 2)]


def design(wanted: Simulation) -> Design:
    """The plan for these settings. Raises `InputError` if they cannot be simulated."""
    check(wanted)
    genome, layout = _layout(wanted)
    rng = np.random.default_rng([wanted.seed, 1])
    batches = rng.permutation(wanted.cells) % wanted.batches
    depths = wanted.depth * np.exp(wanted.depth_spread * rng.normal(size=wanted.cells).clip(-3, 3))
    kinds = rng.permutation(_kinds(wanted))
    samples = np.zeros(wanted.cells, np.int64)
    if wanted.samples > 1:
        samples, kinds, depth_factors = deal_samples(wanted, np.bincount(kinds) / wanted.cells)
        depths *= depth_factors
    partners = np.full(wanted.cells, -1)
    several_types = kinds.min() < kinds.max()
    for cell in rng.choice(wanted.cells, round(wanted.doublets * wanted.cells), replace=False):
        partners[cell] = rng.choice(kinds)
        while several_types and partners[cell] == kinds[cell]:
            partners[cell] = rng.choice(kinds)
    region_size = int(_parsed(wanted, "region_size", values.base_pairs))
    return Design(
        genome=genome,
        layout=layout,
        kinds=kinds,
        partners=partners,
        batches=batches,
        depths=depths.round().astype(np.int64),
        samples=samples,
        clones=deal_clones(wanted),
        regions=choose_regions(wanted, layout, region_size),
        karyotypes=choose_karyotypes(wanted, layout),
    )


def _kinds(wanted: Simulation) -> Array:
    """A type for each cell, in the shares that were asked for and not yet shuffled."""
    if wanted.common:
        counts = np.maximum(1, (_shares(wanted) * wanted.cells).round().astype(int))
        for _ in range(counts.sum() - wanted.cells):
            counts[counts.argmax()] -= 1
        counts[: wanted.cells - counts.sum()] += 1
        return np.repeat(np.arange(wanted.types), counts)
    kinds = np.arange(wanted.cells) % (wanted.types - bool(wanted.rare))
    if wanted.rare:
        kinds[: max(1, round(wanted.rare * wanted.cells))] = wanted.types - 1
    return kinds


def _shares(wanted: Simulation) -> Array:
    """Each type's share. Their logs fall from `common` to `rare`, on a curve bent to sum to 1."""
    from scipy.optimize import brentq

    def shares(bend: float) -> Array:
        rise = np.linspace(1, 0, wanted.types) ** np.exp(bend)
        return np.asarray(wanted.rare * (wanted.common / wanted.rare) ** rise)

    return shares(brentq(lambda bend: shares(bend).sum() - 1, -40, 40))


def _parsed(wanted: Simulation, name: str, parse: values.Parser) -> Any:
    """The value of a setting that is given as text."""
    try:
        return parse(value := getattr(wanted, name))
    except ValueError as error:
        raise InputError(f"Invalid value '{value}' for '{name}': {error}") from None


def _layout(wanted: Simulation) -> tuple[str, Layout]:
    """The assembly's name, and the chosen chromosomes in bins."""
    given = parse_settings({"chromosomes": wanted.chromosomes})
    genome = str(_parsed(wanted, "genome", values.one_of(*GENOMES)))
    resolution = int(_parsed(wanted, "resolution", values.base_pairs))
    sizes = GENOMES[genome]
    main = [name for name in sizes if name[3:].isdigit() or name == "chrX"]
    asked = {"chr" + name.upper().removeprefix("CHR") for name in given.chromosomes or main}
    if unknown := sorted(asked - set(sizes)):
        raise InputError(f"{genome} has no {', '.join(unknown)}. Check 'chromosomes'.")
    names = tuple(name for name in sizes if name in asked)
    layout = Layout(names, tuple(sizes[name] for name in names), resolution)
    if max(layout.bins) > MAX_BINS or min(layout.bins) < 2:
        raise InputError(f"Each chromosome needs 2 to {MAX_BINS:,} bins. Change 'resolution'.")
    return genome, layout
