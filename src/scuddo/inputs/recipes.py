"""Completes how each file is read: at which of its resolutions, and on which bins."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from scuddo._messages.errors import InputError, Problems
from scuddo._messages.wording import by_remark, some
from scuddo._settings import Settings
from scuddo._settings.values import format_base_pairs
from scuddo._system.limits import MAX_BINS
from scuddo.inputs.file_names import stem
from scuddo.inputs.formats import scan_file
from scuddo.inputs.formats.grid import ENOUGH_POSITIONS
from scuddo.inputs.formats.model import NUMBERED, USUAL_BIN_SIZES, Recipe, Source
from scuddo.inputs.genome.names import parse_name
from scuddo.inputs.genome.sizes import Sizes
from scuddo.inputs.opening import Named

NO_BINS = (
    "holds bin numbers without chromosomes. For a HiC-Pro matrix, give its BED file with --bins "
    "or give a folder of both. For one chromosome of a cell, name the file as cell_chr1.txt."
)
# Contacts are stored in bins no finer than this, unless the resolution is.
FINEST = 10_000


def read_bins(bins: Named) -> Source:
    source = scan_file(*bins)
    if source.recipe.format != "bins":
        raise InputError(
            f"{bins.name}: is not a table of bins. --bins takes HiC-Pro's _abs.bed file: "
            "chromosome, start, end and bin number."
        )
    return source


def beds(names: Sequence[str], sources: Mapping[int, Source]) -> list[tuple[str, Source]]:
    """The tables of bins among the scanned files, each with its name."""
    return [
        (names[file], source) for file, source in sources.items() if source.recipe.format == "bins"
    ]


def matrices_on_bins(
    names: Sequence[str], sources: Mapping[int, Source], beds: Sequence[tuple[str, Source]]
) -> dict[int, Source]:
    """The HiC-Pro matrices, each with the BED named after it or else the one that all agree on."""
    by_stem = {stem(name).removesuffix("_abs"): bed for name, bed in beds}
    shared = beds[0][1] if len({bed.recipe for _, bed in beds}) == 1 else None
    return {
        file: _on_bins(source, by_stem.get(stem(names[file]).removesuffix("_iced"), shared))
        for file, source in sources.items()
        if source.recipe.format == "hicpro"
    }


def _on_bins(source: Source, bed: Source | None) -> Source:
    if bed is None:
        return replace(source, refusal=NO_BINS)
    bins = bed.recipe
    recipe = replace(source.recipe, bin_size=bins.bin_size, origin=bins.origin, order=bins.order)
    return replace(source, recipe=recipe, sizes=bed.sizes, resolutions=((bins.bin_size, ""),))


def complete_recipes(
    settings: Settings,
    names: Sequence[str],
    sources: Mapping[int, Source],
    used: Iterable[tuple[int, str]],
    order: Sizes,
    longest: int,
    problems: Problems,
) -> tuple[dict[tuple[int, str], Recipe], int]:
    """The recipe of each `used` (file, group), and the finest bin size that all of them can give.

    `order` is that of the sizes the user gave, and `longest` the largest chromosome's length.
    """
    options, refusals = {}, []
    few: list[int] = []
    for file, group in used:
        source = sources[file]
        try:
            options[file, group] = _options(settings, source, group, order)
        except InputError as error:
            refusals.append((names[file], str(error)))
        if 0 < source.evidence < ENOUGH_POSITIONS:
            few.append(file)
    # Files with too few positions to show their bin size may show it together.
    shown = math.gcd(*(sources[file].recipe.bin_size for file in few))
    is_sure = sum(sources[file].evidence for file in few) >= 4 * ENOUGH_POSITIONS
    # Bins that cannot give the usual resolution move it, if it was left to auto.
    offered = [*options.values(), *([[shown]] if is_sure and shown else [])]
    unit = math.lcm(*(min(sizes) for sizes in offered if all(settings.bin_size % n for n in sizes)))
    resolution = settings.bin_size_from(unit)
    for (file, group), by_size in options.items():
        options[file, group] = {n: path for n, path in by_size.items() if resolution % n == 0}
        if not options[file, group]:
            refusals.append((names[file], _cannot_give([*by_size], resolution)))
    options = {key: by_size for key, by_size in options.items() if by_size}
    if is_sure and shown and resolution % shown:
        refusals += [(names[file], _cannot_give([shown], resolution)) for file in few]
    for problem in by_remark(refusals):
        problems.add(problem)
    held = {tuple(by_size) for by_size in options.values()}
    if is_sure or len(few) == len(options):
        held.add((math.gcd(shown, resolution),))
    least = max(FINEST, -(-longest // MAX_BINS))
    step = unit if unit > 1 else 1000
    steps = (size for size in range(step, resolution, step) if size >= least)
    stored = next(
        (
            size
            for size in steps
            if resolution % size == 0
            and all(any(size % n == 0 for n in by_size) for by_size in held)
        ),
        resolution,
    )
    recipes = {
        key: by_size[max(n for n in by_size if stored % n == 0)] for key, by_size in options.items()
    }
    return recipes, stored


def _options(settings: Settings, source: Source, group: str, order: Sizes) -> dict[int, Recipe]:
    """A recipe for each bin size of the file; 1 is for any."""
    recipe, resolution = source.recipe, settings.bin_size
    if source.refusal:
        raise InputError(source.refusal)
    if recipe.format == "hicpro" and not recipe.order:
        raise InputError(NO_BINS)
    held = [option for option in source.resolutions if not group or option[1] == group]
    if recipe.format in NUMBERED:
        known = settings.input_resolution or recipe.bin_size
        if recipe.width:
            known = recipe.bin_size or _by_width(recipe, order, known, resolution)
        else:
            recipe = replace(recipe, origin=settings.first_bin)
        held = [(known or resolution, "")]
        order = order if recipe.format == "sci_hic" else ()
        recipe = replace(recipe, order=order, assumed=not known)
    elif source.evidence >= ENOUGH_POSITIONS:
        held = [(recipe.bin_size, "")]
    if not held:
        return {1: recipe}
    return {size: replace(recipe, bin_size=size, group=group) for size, group in held}


def _by_width(recipe: Recipe, order: Sizes, given: int, resolution: int) -> int:
    """The bin size at which a matrix spans its chromosome. Tools differ by the last bin."""
    chromosome = parse_name(recipe.chromosome or "").standard
    lengths = [size for name, size in order if parse_name(name).standard == chromosome]

    def misfit(size: int) -> int:
        return min((abs(-(-length // size) - recipe.width) for length in lengths), default=0)

    if misfit(given or resolution) <= 1:
        return given or resolution
    likely = min(USUAL_BIN_SIZES, key=misfit)
    if given and misfit(likely):
        return given
    if given or misfit(likely) > 1:
        fix = (
            f"Give --input-resolution {format_base_pairs(likely)}, or check the genome."
            if given
            else "Check the genome, or give the size of its bins with --input-resolution."
        )
        sized = f"of {format_base_pairs(given)}" if given else "of any usual size"
        raise InputError(
            f"{recipe.width:,} bins {sized} do not span {chromosome} ({lengths[0]:,}). {fix}"
        )
    return likely


def _cannot_give(sizes: list[int], resolution: int) -> str:
    nearest = min((-(-resolution // size) * size) for size in sizes)
    return (
        f"has bins of {some(map(format_base_pairs, sorted(sizes)), 15)}, which cannot give "
        f"{format_base_pairs(resolution)}. Use a multiple, such as --resolution "
        f"{format_base_pairs(nearest)}."
    )
