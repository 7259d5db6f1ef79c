"""The tables in `conditions/`: their columns, and how they are written."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.conditions.comparison import Comparison, family_q_values
from scuddo.analyses.replicates.moderated import Effects
from scuddo.biology.levels import Label
from scuddo.biology.moments import FALSE_DISCOVERY_RATE
from scuddo.outputs.formats.rows import ResultTable
from scuddo.store.atomic import atomic

_PAIR = [("group", Label), ("contrast", str)]
_TEST = [(name, float) for name in ("effect", "standard_error", "score", "p_value", "q_value")]


def _stretch(suffix: str = "") -> list[tuple[str, Any]]:
    return [(f"chrom{suffix}", str), (f"start{suffix}", int), (f"end{suffix}", int)]


# For each table, the columns that say where a feature is, and those that follow its test.
_COLUMNS: dict[str, tuple[list[tuple[str, Any]], list[tuple[str, Any]]]] = {
    "regions": (
        _stretch("1") + _stretch("2"),
        [("contacts", float), ("genes1", str), ("genes2", str)],
    ),
    "distances": ([("distance_from", int), ("distance_to", int)], [("contacts", float)]),
    "genes": ([("gene", str), *_stretch()], [("contacts", float)]),
    "compartments": (_stretch(), [("mean_score", float), ("oriented", bool), ("genes", str)]),
    "boundaries": (_stretch(), [("contacts", float), ("genes", str)]),
    "abundance": ([], [("share", float)]),
}
KINDS = tuple(_COLUMNS)
_DESCRIPTIONS = {
    "regions": "The tests of each tile of the map",
    "distances": "The tests of the share of contacts at each distance",
    "genes": "The tests of each gene's score",
    "compartments": "The tests of each bin's A/B score",
    "boundaries": "The tests of the contacts across each boundary",
    "abundance": "The tests of each group's share of a sample's cells",
}


class SampleRow(NamedTuple):
    """A row of `conditions/samples.tsv`."""

    sample: str
    condition: str
    group: Label
    cells: int
    share: float


class UntestedRow(NamedTuple):
    """A row of `conditions/not_tested.tsv`."""

    group: Label
    contrast: str
    reason: str


def _columns(kind: str) -> list[tuple[str, Any]]:
    place, after = _COLUMNS[kind]
    return _PAIR + place + _TEST + after


def result_tables() -> dict[str, ResultTable]:
    """Return the tables by their attribute of `Result`."""

    def table(name: str, row: Any, description: str) -> ResultTable:
        return ResultTable(
            f"conditions/{name}.tsv",
            row,
            f"{description}, as in `conditions/{name}.tsv`.",
            lambda metrics: (
                metrics.get("conditions") and (name != "genes" or metrics["description"]["genes"])
            ),
            "The run did not compare conditions"
            + (" in genes. Give it 'genes', " if name == "genes" else ". Give it ")
            + "'sample_column' and 'condition_column'.",
        )

    make_row: Any = NamedTuple
    tables = {
        f"condition_{kind}": table(
            kind, make_row("Row", _columns(kind)), f"{_DESCRIPTIONS[kind]} between conditions"
        )
        for kind in KINDS
    }
    return tables | {
        "condition_samples": table("samples", SampleRow, "Each sample's cells in each group"),
        "condition_not_tested": table(
            "not_tested", UntestedRow, "The comparisons that have too few samples"
        ),
    }


class Family(NamedTuple):
    """The tests of one contrast in one group, with the smallest p-value first."""

    group: Label
    contrast: str
    feature: Array
    effects: Effects
    mean: Array

    def take(self, rows: Array) -> "Family":
        effects = Effects(*(values[rows] for values in self.effects))
        return self._replace(feature=self.feature[rows], effects=effects, mean=self.mean[rows])


def families_of(group: Label, comparison: Comparison | None) -> list[Family]:
    """Return a family for each contrast that has a feature whose effect could be estimated."""
    if comparison is None:
        return []
    families = []
    for row, contrast in enumerate(comparison.design.terms):
        effects = Effects(*(values[row] for values in comparison.effects))
        family = Family(group, contrast, comparison.feature, effects, comparison.mean)
        order = np.argsort(effects.p_value, kind="stable")
        if len(order := order[np.isfinite(effects.standard_error[order])]):
            families.append(family.take(order))
    return families


# From some features and whether each is significant, to the columns that describe them.
Places = Callable[[Array, Array], Mapping[str, Any]]


def write_tests(out: Path, kind: str, families: Sequence[Family], places: Places) -> list[Array]:
    """Write the table of this `kind`, and return each family's q-values.

    A table can have millions of rows, which Arrow writes ten times as fast as pandas.
    """
    import pyarrow as pa

    names = [name for name, _ in _columns(kind)]
    mean_name = names[names.index("q_value") + 1]
    q_values = family_q_values([family.effects.p_value for family in families]) if families else []
    with atomic(out / f"conditions/{kind}.tsv") as temporary, temporary.open("wb") as file:
        file.write("\t".join(names).encode() + b"\n")
        for family, q_value in zip(families, q_values, strict=True):
            numbers = family.effects._asdict() | {"q_value": q_value}
            numbers[mean_name] = family.mean
            columns = {name: _rounded(values) for name, values in numbers.items()}
            columns |= places(family.feature, q_value <= FALSE_DISCOVERY_RATE)
            for name, text in (("group", str(family.group)), ("contrast", family.contrast)):
                columns[name] = pa.repeat(text, len(q_value))
            file.write(_as_text(pa.table({name: columns[name] for name in names})))
    return q_values


def _as_text(table: Any) -> Any:
    """Return a table's rows. Arrow quotes either every text or none, so none is tried first."""
    import pyarrow as pa
    from pyarrow import csv

    def written(quoting: str) -> Any:
        options = csv.WriteOptions(include_header=False, delimiter="\t", quoting_style=quoting)
        csv.write_csv(table, text := pa.BufferOutputStream(), options)
        return text.getvalue()

    try:
        return written("none")
    except pa.ArrowInvalid:
        return written("needed")


def _rounded(values: Array) -> Array:
    """Return the values with four significant digits, as the other tables have."""
    exponent = 3 - np.floor(np.log10(np.abs(values).clip(1e-300)))
    up, down = 10.0 ** exponent.clip(min=0), 10.0 ** (-exponent).clip(min=0)
    rounded: Array = np.round(values * up / down) * down / up
    return rounded
