"""Whether a table holds exact positions, bin starts or bin numbers, and how large its bins are."""

import math
from dataclasses import replace

from scuddo._messages.errors import InputError
from scuddo.inputs.formats.columns import option
from scuddo.inputs.formats.head import Sample
from scuddo.inputs.formats.model import UNEVEN_BINS, Source

# This many distinct positions all on a coarser grid than their own would be a 1 in 10^6 chance.
ENOUGH_POSITIONS = 20
SMALLEST_BIN = 500
# A chromosome has fewer bins than this at any resolution that single cells allow.
_MOST_BIN_NUMBERS = 30_000
_LONGEST_FRAGMENT = 20_000
ONE_BASED = ("pairs", "con", "valid_pairs", "juicer_short", "juicer_medium", "juicer_long", "ncc")


def with_grid(source: Source, sample: Sample, name: str, asked: str, *, trusted: bool) -> Source:
    """`source` with its origin, bin size and reach.

    `asked` is the format that the user gave, and `trusted` columns are those the user named.
    """
    recipe = source.recipe
    if recipe.format == "hicpro":
        return source
    held = dict(zip(recipe.columns, sample.columns, strict=False))
    way = next(way for way in ("pos", "start", "bin") if way + "1" in recipe.columns)
    places = {n for side in "12" if way + side in held for n in held[way + side].numbers}
    on_grid = asked == "binned" or math.gcd(*places) % SMALLEST_BIN == 0
    if way == "bin":
        if recipe.format == "sci_hic" or not on_grid or len(places) < 3 > max(places, default=0):
            kind = "bin_numbers" if recipe.format == "table" else recipe.format
            source = replace(source, recipe=replace(recipe, format=kind))
            return replace(
                source, reach=dict.fromkeys(_reach(source, sample, way, name), (0, name))
            )
        # BandNorm's binA and binB, like Juicer's dumps, are bin starts.
        way, roles = "pos", tuple(role.replace("bin", "pos") for role in recipe.columns)
        kind = "bandnorm" if recipe.format in ("table", "per_chromosome") else recipe.format
        recipe = replace(recipe, columns=roles, format=kind)
    elif recipe.format == "per_chromosome":
        recipe = replace(recipe, format="table")
    source = replace(source, recipe=recipe)
    source = replace(source, reach=_reach(source, sample, way, name))
    if recipe.format in ONE_BASED and not (
        "count" in held and on_grid and recipe.format != "pairs"
    ):
        return replace(source, recipe=replace(recipe, origin=1))
    origin = int(not on_grid and math.gcd(*(n - 1 for n in places)) % SMALLEST_BIN == 0)
    if on_grid or origin:
        return _binned(source, sample, {n - origin for n in places}, origin)
    if way == "start":
        return replace(source, refusal=UNEVEN_BINS if _width(source, sample) else None)
    if (
        not trusted
        and max(places) < _MOST_BIN_NUMBERS
        and recipe.format != "pairs"
        and (len(sample.rows) >= ENOUGH_POSITIONS or max(places) < SMALLEST_BIN)
    ):
        cell = "read_barcode" if recipe.in_read_names else "cell"
        roles = tuple(role.replace("cell", cell) for role in recipe.columns)
        numbered = option(role.replace("pos", "bin") for role in roles)
        raise InputError(
            f"{name}: its first positions are all below {max(places) + 1:,}, as bin numbers are.\n"
            f"    If so, give their size with --input-resolution, and {numbered}\n"
            f"    If they are base pairs, give {option(roles)}"
        )
    return replace(source, recipe=replace(recipe, origin=1))


def _width(source: Source, sample: Sample, least: int = _LONGEST_FRAGMENT) -> int:
    """The widest interval, if most are at least `least` wide; else 0."""
    held = dict(zip(source.recipe.columns, sample.columns, strict=False))
    widths = sorted(
        end - start
        for side in "12"
        if {"start" + side, "end" + side} <= held.keys()
        and len(held["start" + side].numbers) == len(held["end" + side].numbers)
        for start, end in zip(held["start" + side].numbers, held["end" + side].numbers, strict=True)
    )
    return widths[-1] if widths and widths[len(widths) // 2] >= least else 0


def _binned(source: Source, sample: Sample, starts: set[int], origin: int) -> Source:
    size, evidence = math.gcd(*starts), len(starts)
    width = _width(source, sample, SMALLEST_BIN - 1)
    width += width % SMALLEST_BIN == SMALLEST_BIN - 1  # an end that is inclusive
    refusal = None
    if width and width % SMALLEST_BIN == 0:
        refusal = UNEVEN_BINS if size % width else None
        size, evidence = width, ENOUGH_POSITIONS
    elif evidence >= ENOUGH_POSITIONS and all(start // size % 2 for start in starts):
        size, origin = 2 * size, origin + size  # the bins' midpoints
    recipe = source.recipe
    kind = "binned" if recipe.format == "table" else recipe.format
    recipe = replace(recipe, format=kind, bin_size=size, origin=origin)
    reach = {name: (max(far - origin, 0) + 1, at) for name, (far, at) in source.reach.items()}
    return replace(source, recipe=recipe, evidence=evidence, refusal=refusal, reach=reach)


def _reach(source: Source, sample: Sample, way: str, file: str) -> dict[str, tuple[int, str]]:
    recipe, reach = source.recipe, dict[str, tuple[int, int]]()
    at = {role: c for c, role in enumerate(recipe.columns) if c < sample.width}
    for side in "12":
        chrom, place = at.get("chrom" + side, at.get("chrom")), at.get(way + side)
        for line, row in sample.rows if place is not None else ():
            name = recipe.chromosome if chrom is None else row[chrom]
            text = row[place or 0]
            far = int(text) if text.isdecimal() and len(text) < 19 else 0
            if name and name != "!" and far > reach.get(name, (-1, 0))[0]:
                reach[name] = far, line
    return {name: (far, f"{file}, line {line}") for name, (far, line) in reach.items()}
