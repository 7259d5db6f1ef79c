"""Refuse settings that cannot be simulated, or that would have no effect."""

from scuddo._messages.errors import Problems
from scuddo._settings import values
from scuddo.simulation.clones import NORMAL_COPIES
from scuddo.simulation.settings import CHOICES, PAIRS_ONLY, RANGES, Simulation

# For a setting that others depend on: the least value at which they have an effect, and the others.
_DEPENDENT = {
    "samples": (2, ("sample_effect", "sample_spread")),
    "conditions": (2, ("changed_regions", "abundance_change")),
    "changed_regions": (1, ("region_change", "region_size")),
    "clones": (1, ("clone_changes", "amplicon_copies", "normal")),
}


def check(wanted: Simulation) -> None:
    """Raise one `InputError` that lists everything wrong with the settings."""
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
        if wanted.format == "scool" and _is_set(wanted, name):
            problems.add(f"'{name}' is a setting of pairs. Set 'format' to pairs or cell-pairs.")
    for parent, (least, names) in _DEPENDENT.items():
        for name in names:
            if getattr(wanted, parent) < least and _is_set(wanted, name):
                problems.add(f"'{name}' has no effect unless '{parent}' is at least {least}.")
    _check_types(wanted, problems)
    _check_samples(wanted, problems)
    _check_clones(wanted, problems)
    problems.raise_any()


def _is_set(wanted: Simulation, name: str) -> bool:
    return bool(getattr(wanted, name) != getattr(Simulation, name))


def _check_types(wanted: Simulation, problems: Problems) -> None:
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


def _check_samples(wanted: Simulation, problems: Problems) -> None:
    if wanted.cells < wanted.samples:
        problems.add(f"{wanted.cells} cells cannot fill {wanted.samples} samples. Raise 'cells'.")
    if wanted.samples < wanted.conditions:
        problems.add(f"Each of {wanted.conditions} conditions needs a sample. Raise 'samples'.")
    if wanted.abundance_change != 1 and wanted.types < 2:
        problems.add("The abundance of the only type cannot change. Raise 'types'.")


def _check_clones(wanted: Simulation, problems: Problems) -> None:
    if not wanted.clones or not 0 <= wanted.normal <= 1:
        return
    if (left := wanted.cells - round(wanted.normal * wanted.cells)) < wanted.clones:
        problems.add(
            f"{left} cells are left for {wanted.clones} clone(s). Raise 'cells', or lower 'normal'."
        )
    if 0 < wanted.amplicon_copies <= NORMAL_COPIES:
        problems.add(
            f"An amplicon needs more than the normal {NORMAL_COPIES} copies. Raise "
            "'amplicon_copies', or set it to 0 for no amplicon."
        )
    if not wanted.clone_changes and (wanted.clones > 1 or not wanted.amplicon_copies):
        problems.add(
            "Without gains or losses, a clone would not differ from the other cells. Raise "
            "'clone_changes', or simulate one clone with an amplicon."
        )
