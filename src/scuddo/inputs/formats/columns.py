"""Which columns of a contact table give the two loci: from their names, or from what they hold."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from scuddo._messages.errors import InputError
from scuddo._settings.values import suggestion
from scuddo.inputs.formats.values import Column
from scuddo.inputs.genome.names import parse_name
from scuddo.inputs.sheets.tables import column_key

UNUSED = "-"
Roles = tuple[str, ...]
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
    "cell": ["cellname", "cell|cellbarcode"],
    "cell_id": ["cellid"],
    "pair_type": ["pairtype"],
}
# From names that mean a count, to names that only may.
COUNT_NAMES = (
    "(?:raw|read|contact)?counts?",
    "n?contacts?|n?reads|n|if|freq(?:uency)?|observed|n(?:um)?(?:pairs|contacts|reads)",
    "value|score",
)
BARCODE_NAME = r"(?:cell|(?:cell)?(?:barcode|bc)|cb|well|nucleus|cellindex)(?:id|name)?[1-3ab]?"
# Only --columns takes these. Of `barcode` in a header, the values have a say too.
_GIVEN = {
    "count": list(COUNT_NAMES),
    "cell": ["(?:cell|barcode)1|barcode"],
    "cell2": ["(?:cell|barcode)2"],
    "read_barcode": ["readbarcode"],
}
_ANY_NAME = re.compile(
    "|".join(name for table in (_NAMES, _GIVEN) for names in table.values() for name in names)
)
_LONGEST_READ = 100_000


class Shape(NamedTuple):
    """A layout without a header. `more` allows further columns."""

    format: str
    roles: str
    more: bool = False


_NCC = "chrom{0} pos{0} number number number strand"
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
    Shape("juicer_short", "flag chrom1 pos1 - flag chrom2 pos2 -"),
    Shape("juicer_short", "flag chrom1 pos1 - flag chrom2 pos2 - count"),
    Shape("juicer_medium", "- flag chrom1 pos1 - flag chrom2 pos2 - number number"),
    Shape("juicer_long", "flag chrom1 pos1 - flag chrom2 pos2 - number - - number", more=True),
    Shape("ncc", f"{_NCC.format(1)} {_NCC.format(2)} number number flag"),
    Shape("sci_hic", "bin1 bin2 count number chrom1 chrom2"),
    Shape("hicpro", "bin1 bin2 count"),
)


def option(roles: Iterable[str]) -> str:
    """The option that reads a table with these roles. `=` lets the first one be `-`."""
    text = ",".join(roles)
    return f"--columns{'=' if text.startswith(UNUSED) else ' '}{text}"


def _assign(keys: Sequence[str], names: dict[str, list[str]], roles: list[str]) -> None:
    for role, forms in names.items():
        matches = (c for form in forms for c, key in enumerate(keys) if re.fullmatch(form, key))
        if role not in roles and (column := next(matches, None)) is not None:
            roles[column] = role


@lru_cache(maxsize=256)
def roles_by_name(header: tuple[str, ...]) -> Roles | None:
    """The roles that names alone settle, if they give two loci."""
    keys = [column_key(name) for name in header]
    if sum(bool(_ANY_NAME.fullmatch(key)) for key in keys) < 2:
        return None
    roles = [UNUSED] * len(keys)
    _assign(keys, _NAMES, roles)
    # Where a locus is given in several ways, the most exact one counts.
    ways = [way for way in ("pos", "start", "bin") if {way + "1", way + "2"} <= set(roles)]
    if not ways:
        return None
    kept = {way + side for way in (ways[0], "end" * (ways[0] == "start")) for side in "12"}
    kept |= {"chrom1", "chrom2"} if {"chrom1", "chrom2"} <= set(roles) else {"chrom"}
    kept |= {"cell", "cell_id", "pair_type"}
    return tuple(role if role in kept else UNUSED for role in roles)


def given_roles(names: Sequence[str]) -> Roles:
    """The roles that `--columns` gives. Any name that is no role marks an unused column."""
    named_roles = roles_by_name(tuple(names))
    for name in names:
        unknown = not _ANY_NAME.fullmatch(column_key(name))
        if unknown and (near := suggestion(name, ["count"] if named_roles else [*_NAMES, "count"])):
            raise InputError(f"Unknown column '{name}' in --columns.{near} Use - to skip a column.")
    if named_roles is None or (
        ("chrom1" in names or "chrom2" in names) and "chrom1" not in named_roles
    ):
        raise InputError(
            f"--columns {','.join(names)} does not give two loci. Name the columns in order, "
            "with - for any to skip, as in: -,chrom1,pos1,chrom2,pos2,count"
        )
    roles = list(named_roles)
    _assign([column_key(name) for name in names], _GIVEN, roles)
    if ("cell2" in roles and "cell" not in roles) or {"cell", "read_barcode"} <= set(roles):
        raise InputError(
            f"--columns {','.join(names)}: name the cells' column cell, and a second one cell2."
        )
    return tuple(roles)


def shape_roles(shape: Shape, width: int) -> Roles:
    roles = [
        UNUSED if r in ("read", "strand", "flag", "number") else r for r in shape.roles.split()
    ]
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
        if "end1" in held and not all(held["end" + n].ends(held["start" + n]) for n in "12"):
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
        if one.values[0].lower().startswith("chr") and two.is_number:
            return False
        return (one.is_main and two.is_main) or not set(one.values).isdisjoint(two.values)
    return True


def possible_loci(columns: Sequence[Column]) -> list[Roles]:
    """Where the loci may be in a table of no known layout: in one way, in two, or in none."""
    places: dict[int, bool] = {}  # the columns of positions, and whether an end follows each
    for c, column in enumerate(columns):
        if column.is_number and max(column.numbers, default=0) >= 1000 and not places.get(c - 1):
            places[c] = c + 1 < len(columns) and _is_end(column, columns[c + 1])
    named = [
        c for c, column in enumerate(columns) if not column.is_number and _is_chromosome(column)
    ]
    if len(named) != 2:
        named = [
            c for c, column in enumerate(columns) if c + 1 in places and _is_chromosome(column)
        ]
        if len(named) != 2 or not _often_alike(*(columns[c] for c in named)):
            return []
    if all(c + 1 in places for c in named):
        pairings = [[c + 1 for c in named]]
    elif len(places) == 2:
        pairings = [list(places), list(places)[::-1]]
    else:
        return []
    choices = []
    for pairing in pairings:
        roles = [UNUSED] * len(columns)
        has_ends = all(places[c] for c in pairing)
        for side, chrom, place in zip("12", named, pairing, strict=True):
            roles[chrom] = "chrom" + side
            locus = ["start" + side, "end" + side] if has_ends else ["pos" + side]
            roles[place : place + len(locus)] = locus
        choices.append(tuple(roles))
    return choices


def _is_chromosome(column: Column) -> bool:
    main = sum(n for value, n in column.distinct.items() if parse_name(value).is_main)
    return 2 * main > len(column.values) and column.can_be("chrom")


def _often_alike(one: Column, two: Column) -> bool:
    return 3 * sum(a == b for a, b in zip(one.values, two.values, strict=True)) >= len(one.values)


def _is_end(start: Column, end: Column) -> bool:
    """Whether the two bound reads, or bins of one size."""
    rows = zip(start.values, end.values, strict=True)
    if start.is_whole and end.is_whole:
        widths = sorted(b - a for a, b in zip(start.numbers, end.numbers, strict=True))
    else:
        widths = sorted(int(b) - int(a) for a, b in rows if a.isdecimal() and b.isdecimal())
    if 2 * len(widths) <= len(start.values):
        return False
    return widths[0] > 0 and (widths[-1] < _LONGEST_READ or widths[-1] == widths[len(widths) // 4])
