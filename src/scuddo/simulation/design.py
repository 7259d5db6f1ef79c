"""What a simulation holds: its chromosomes, and each cell's type, batch and depth."""

from dataclasses import dataclass

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo._messages.errors import InputError, Problems
from scuddo._settings import parse_settings, values
from scuddo._system.limits import MAX_BINS
from scuddo.inputs.genome.assemblies import GENOMES
from scuddo.simulation.settings import CHOICES, PAIRS_ONLY, RANGES, Simulation


@dataclass(frozen=True)
class Design:
    """Types and batches count from 0. `partners` is a doublet's second type, and else -1."""

    genome: str
    layout: Layout
    kinds: Array
    partners: Array
    batches: Array
    depths: Array

    def parts(self, cell: int) -> list[tuple[int, int]]:
        """Type and depth of a cell, or of both halves of a doublet."""
        kind, partner, depth = (int(x[cell]) for x in (self.kinds, self.partners, self.depths))
        if partner < 0:
            return [(kind, depth)]
        return [(kind, depth - depth // 2), (partner, depth // 2)]


def design(wanted: Simulation) -> Design:
    _check(wanted)
    rng = np.random.default_rng([wanted.seed, 1])
    batches = rng.permutation(wanted.cells) % wanted.batches
    depths = wanted.depth * np.exp(wanted.depth_spread * rng.normal(size=wanted.cells).clip(-3, 3))
    kinds = rng.permutation(_kinds(wanted))
    partners = np.full(wanted.cells, -1)
    for cell in rng.choice(wanted.cells, round(wanted.doublets * wanted.cells), replace=False):
        partners[cell] = rng.choice(kinds)
        while wanted.types > 1 and partners[cell] == kinds[cell]:
            partners[cell] = rng.choice(kinds)
    return Design(*_layout(wanted), kinds, partners, batches, depths.round().astype(np.int64))


def _kinds(wanted: Simulation) -> Array:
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
    """Shares whose logs fall from `common` to `rare` along a power that makes them sum to 1."""
    from scipy.optimize import brentq

    def shares(bend: float) -> Array:
        rise = np.linspace(1, 0, wanted.types) ** np.exp(bend)
        return np.asarray(wanted.rare * (wanted.common / wanted.rare) ** rise)

    return shares(brentq(lambda bend: shares(bend).sum() - 1, -40, 40))


def _check(wanted: Simulation) -> None:
    problems = Problems()
    for name, (low, high) in RANGES.items():
        if not low <= (value := getattr(wanted, name)) <= high:
            problems.add(f"Invalid value '{value}' for '{name}': must be from {low} to {high}.")
    for name, choices in CHOICES.items():
        if (value := getattr(wanted, name)) not in choices:
            problems.add(
                f"Invalid value '{value}' for '{name}': expected one of {', '.join(choices)}."
                + values.suggestion(str(value), choices)
            )
    for name in PAIRS_ONLY:
        if wanted.format == "scool" and getattr(wanted, name) != getattr(Simulation, name):
            problems.add(f"'{name}' is a setting of pairs. Set 'format' to pairs or cell-pairs.")
    if wanted.cells < wanted.types:
        problems.add(f"{wanted.cells} cells cannot hold {wanted.types} types. Raise 'cells'.")
    if wanted.types < wanted.families:
        problems.add(f"{wanted.types} types cannot fill {wanted.families} families. Raise 'types'.")
    if wanted.rare and wanted.types < 2:
        problems.add("A rare type needs a common one beside it. Raise 'types'.")
    rare, common, others = wanted.rare, wanted.common, wanted.types - 1
    if common and not (rare > 0 and common + others * rare < 1 < rare + others * common):
        problems.add(
            f"The shares of {wanted.types} types cannot fall from {common} to {rare} and add up "
            "to 1. Change 'common', 'rare' or 'types'."
        )
    if 0 < wanted.genes < wanted.types * wanted.marker_genes:
        problems.add(
            f"{wanted.genes} genes cannot hold {wanted.marker_genes} markers for each of "
            f"{wanted.types} types. Raise 'genes', or lower 'marker_genes'."
        )
    problems.raise_any()


def _layout(wanted: Simulation) -> tuple[str, Layout]:
    given = parse_settings({"chromosomes": wanted.chromosomes})
    parsed = {}
    for name, parse in (("genome", values.one_of(*GENOMES)), ("resolution", values.base_pairs)):
        try:
            parsed[name] = parse(value := getattr(wanted, name))
        except ValueError as error:
            raise InputError(f"Invalid value '{value}' for '{name}': {error}") from None
    genome = str(parsed["genome"])
    sizes = GENOMES[genome]
    main = [name for name in sizes if name[3:].isdigit() or name == "chrX"]
    asked = {"chr" + name.upper().removeprefix("CHR") for name in given.chromosomes or main}
    if unknown := sorted(asked - set(sizes)):
        raise InputError(f"{genome} has no {', '.join(unknown)}. Check 'chromosomes'.")
    names = tuple(name for name in sizes if name in asked)
    layout = Layout(names, tuple(sizes[name] for name in names), int(parsed["resolution"]))
    if max(layout.bins) > MAX_BINS or min(layout.bins) < 2:
        raise InputError(f"Each chromosome needs 2 to {MAX_BINS:,} bins. Change 'resolution'.")
    return genome, layout
