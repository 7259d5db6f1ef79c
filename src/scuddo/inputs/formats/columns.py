"""The roles of a contact table's columns: from their names, or from what they hold."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from scuddo._errors import InputError
from scuddo._values import suggestion
from scuddo.inputs.genome.names import parse_name
from scuddo.inputs.tables import column_key

UNUSED = "-"
_SIDED = {
    "chrom": "chr|chrom|chroms|chrms|chromosome|seqnames?|contig",
    "pos": "pos|position|coord|coordinate|cuts?|locus|loc|region|mid",
    "start": "start",
    "end": "end",
    "bin": "bin",
}
_SIDES = {"1": "1|a|i|x|left", "2": "2|b|j|y|right"}
# For each role, its names: the first that a header has is taken.
_NAMES: dict[str, list[str]] = {
    **{
        role + side: [f"(?:{names})(?:{marks})(?:id)?", f"(?:left|right)(?<={word})(?:{names})"]
        for role, names in _SIDED.items()
        for (side, marks), word in zip(_SIDES.items(), ("left", "right"), strict=True)
    },
    "chrom": [_SIDED["chrom"]],
    "count": ["(?:raw|read)?counts?", "n?contacts?|n?reads|n|if|freq(?:uency)?", "value|score"],
    "cell": ["cellname", "cell|cellbarcode"],
    "cell_id": ["cellid"],
    "pair_type": ["pairtype"],
}
_ANY_NAME = re.compile("|".join(name for names in _NAMES.values() for name in names))
NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?|[-+]?inf|nan|na", re.IGNORECASE)
_STRAND = re.compile(r"[-+.]|\d{1,4}")
_PAIR_TYPE = re.compile(r"[UuRrNMWDX]{2}")


class Shape(NamedTuple):
    """A layout without a header. `more` allows further columns."""

    format: str
    roles: str
    more: bool = False


# `read`, `strand` and `number` only help to tell layouts apart.
SHAPES = (
    Shape("table", "chrom1 pos1 chrom2 pos2"),
    Shape("table", "chrom1 pos1 chrom2 pos2 count"),
    Shape("table", "chrom1 pos1 chrom2 pos2 strand strand"),
    Shape("table", "chrom1 pos1 strand chrom2 pos2 strand"),
    Shape("table", "read chrom1 pos1 chrom2 pos2"),
    Shape("table", "chrom1 start1 end1 chrom2 start2 end2"),
    Shape("table", "chrom1 start1 end1 chrom2 start2 end2 count"),
    Shape("table", "chrom1 start1 end1 chrom2 start2 end2 count -"),
    Shape("table", "chrom1 start1 end1 chrom2 start2 end2 read - strand strand", more=True),
    Shape("bandnorm", "chrom pos1 pos2 count"),
    Shape("pairs", "- chrom1 pos1 chrom2 pos2 strand strand", more=True),
    Shape("valid_pairs", "read chrom1 pos1 strand chrom2 pos2 strand", more=True),
    Shape("juicer_short", "strand chrom1 pos1 - strand chrom2 pos2 -"),
    Shape("juicer_short", "strand chrom1 pos1 - strand chrom2 pos2 - count"),
    Shape("juicer_medium", "- strand chrom1 pos1 - strand chrom2 pos2 - number number"),
    Shape("juicer_long", "strand chrom1 pos1 - strand chrom2 pos2 - number - - number", more=True),
    Shape("sci_hic", "bin1 bin2 count number chrom1 chrom2"),
    Shape("hicpro", "bin1 bin2 count"),
)


def roles_by_name(header: Sequence[str]) -> tuple[str, ...] | None:
    """Each column's role, if the names give two loci."""
    keys = [column_key(name) for name in header]
    if sum(bool(_ANY_NAME.fullmatch(key)) for key in keys) < 2:
        return None
    roles = [UNUSED] * len(keys)
    for role, names in _NAMES.items():
        found = (c for name in names for c, key in enumerate(keys) if re.fullmatch(name, key))
        if (column := next(found, None)) is not None:
            roles[column] = role
    # Where a locus is given in several ways, the most exact one counts.
    ways = [way for way in ("pos", "start", "bin") if {way + "1", way + "2"} <= set(roles)]
    if not ways:
        return None
    kept = {way + side for way in (ways[0], "end" * (ways[0] == "start")) for side in "12"}
    kept |= {"chrom1", "chrom2"} if {"chrom1", "chrom2"} <= set(roles) else {"chrom"}
    kept |= {"count", "cell", "cell_id", "pair_type"}
    return tuple(role if role in kept else UNUSED for role in roles)


def given_roles(names: Sequence[str]) -> tuple[str, ...]:
    """The roles that `--columns` gives. Any name that is no role marks an unused column."""
    roles = roles_by_name(names)
    for name in names:
        unknown = not _ANY_NAME.fullmatch(column_key(name))
        if unknown and (near := suggestion(name, ["count"] if roles else list(_NAMES))):
            raise InputError(f"Unknown column '{name}' in --columns.{near} Use - to skip a column.")
    if roles is None or (("chrom1" in names or "chrom2" in names) and "chrom1" not in roles):
        raise InputError(
            f"--columns {','.join(names)} does not give two loci. Name the columns in order, "
            "with - for any to skip, as in: -,chrom1,pos1,chrom2,pos2,count"
        )
    return roles


class Column:
    """Sampled values of a column. Most decide, so that one bad line is reported as such."""

    def __init__(self, values: Sequence[str]) -> None:
        self.values = values

    def mostly(self, form: re.Pattern[str]) -> bool:
        return 2 * sum(map(bool, map(form.fullmatch, self.values))) > len(self.values)

    @cached_property
    def is_number(self) -> bool:
        return 2 * len(self.numbers) >= len(self.values) or self.mostly(NUMBER)

    @cached_property
    def numbers(self) -> list[int]:
        """The values that are whole and not negative."""
        if all(map(str.isdecimal, self.values)) and max(map(len, self.values)) < 19:
            return list(map(int, self.values))
        plain = [
            float(v) for v in self.values if NUMBER.fullmatch(v) and v[0].isdigit() and "," not in v
        ]
        return [int(value) for value in plain if value.is_integer()]

    @cached_property
    def is_main(self) -> bool:
        """Whether it names a chromosome as genomes usually do."""
        return any(parse_name(value).is_main for value in set(self.values))

    def can_be(self, role: str) -> bool:
        if role == UNUSED:
            return True
        if role == "strand":
            return self.mostly(_STRAND) and (not self.numbers or len(set(self.numbers)) <= 12)
        if role in ("read", "cell", "cell_id", "pair_type"):
            return role != "read" or not (self.is_number or self.is_main)
        if role.startswith("chrom"):
            small = sum(0 < number < 100 for number in self.numbers)
            named = not self.is_number and not self.mostly(_STRAND)
            return named or 2 * small > len(self.numbers) > 0
        return self.is_number


def with_pair_type(roles: tuple[str, ...], columns: Sequence[Column]) -> tuple[str, ...]:
    """pairtools' eighth column, in a file that has lost its header."""
    if len(roles) > 7 and roles[7] == UNUSED and columns[7].mostly(_PAIR_TYPE):
        return (*roles[:7], "pair_type", *roles[8:])
    return roles


def shape_roles(shape: Shape, width: int) -> tuple[str, ...]:
    roles = [UNUSED if r in ("read", "strand", "number") else r for r in shape.roles.split()]
    return (*roles, *[UNUSED] * (width - len(roles)))


def fitting_shapes(columns: Sequence[Column]) -> list[Shape]:
    """The layouts that these columns could be. Those with plausible positions come alone."""
    fitting, likely = [], []
    for shape in SHAPES:
        roles = shape.roles.split()
        if len(roles) != len(columns) and not (shape.more and len(roles) < len(columns)):
            continue
        held = dict(zip(roles, columns, strict=False))
        if not all(map(Column.can_be, columns, roles)) or not _has_chromosomes(held):
            continue
        fitting.append(shape)
        ends = [max(held[r].numbers, default=0) for r in roles if r[:-1] in ("pos", "start")]
        if all(end == 0 or end >= 1000 for end in ends):
            likely.append(shape)
    return likely or fitting


def _has_chromosomes(held: dict[str, Column]) -> bool:
    """Tells contacts from other tables with a name and some numbers, such as QC summaries."""
    if "chrom" in held:
        return held["chrom"].is_main or not any(n % 1000 for n in held["pos2"].numbers)
    if "chrom1" in held:
        one, two = held["chrom1"], held["chrom2"]
        return (one.is_main and two.is_main) or not set(one.values).isdisjoint(two.values)
    return True
