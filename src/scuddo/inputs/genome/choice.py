"""Settles the genome and chromosomes of a run, from the settings and from what the files say."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from scuddo._genome.maps import Layout
from scuddo._messages.errors import InputError, Problems
from scuddo._messages.wording import some
from scuddo._settings import Settings
from scuddo._settings.values import format_base_pairs, suggestion
from scuddo._system.limits import MAX_BINS, MAX_CHROMOSOMES
from scuddo.inputs.genome.assemblies import GENOMES, genome_name, genome_with, likely_genome
from scuddo.inputs.genome.names import NOT_BY_DEFAULT, natural_order, parse_name, species_of
from scuddo.inputs.genome.reference import Reference, several_species
from scuddo.inputs.genome.sizes import Sizes

# The farthest position seen on each chromosome, as it is written, and where.
Reach = Mapping[str, tuple[int, str]]


class Claim(NamedTuple):
    """Chromosome sizes, and who states them. A cooler may round them up to its `bin_size`."""

    origin: str
    sizes: Sizes
    bin_size: int = 0


class Genome(NamedTuple):
    """`name` is that of a built-in assembly with these sizes."""

    reference: Reference
    name: str | None
    notes: list[str]


def given_claims(settings: Settings, chrom_sizes: Claim | None) -> list[Claim]:
    """The sizes that the user gave. The first is the one to use."""
    claims = [chrom_sizes] if chrom_sizes else []
    if settings.genome:
        name = genome_name(settings.genome)
        claims.append(Claim(name, tuple(GENOMES[name].items())))
    return claims


def settle_genome(
    settings: Settings, given: Sequence[Claim], carried: Sequence[Claim], reach: Reach, whole: bool
) -> Genome:
    """`given` sizes come from the user, and `carried` ones from the contact files.

    Unless `reach` and `carried` are of the `whole` files, what they lack may yet come.
    """
    notes: list[str] = []
    if not given and not carried:
        seen = {parse_name(name).standard: far for name, (far, _) in reach.items() if far}
        hint = f" {likely_genome(seen)}" if seen else ""
        raise InputError(
            "The contact files do not give chromosome sizes. Add --genome "
            f"({', '.join(GENOMES)}) or --chrom-sizes.{hint}"
        )
    tags, presumed = _species(settings, given, carried, reach, whole)
    claimed = [(claim, _standard(claim, tags)) for claim in [*given, *carried]]
    sizes: dict[str, int] = {}
    for _, declared in claimed[:1] if given else claimed:
        sizes = declared | sizes
    origin = claimed[0][0].origin
    if not sizes:
        raise InputError(f"{origin}: has no chromosome of the species '{tags[0]}'. Check --genome.")
    asked = [word for word in settings.chromosomes or () if species_of(word) != tags[0]]
    names = _choose(asked, sizes, origin, notes)
    layout = Layout(tuple(names), tuple(sizes[name] for name in names), settings.bin_size)
    known = tuple(natural_order(name for name in sizes if parse_name(name).is_main))
    reference = Reference(layout, origin, tags, known, presumed)
    problems = Problems()
    _check_limits(layout, problems)
    _check_agreement(reference, claimed, len(given), problems, notes)
    if not problems.found:
        _check_reach(reference, reach, whole, problems)
    problems.raise_any()
    return Genome(reference, genome_with(sizes), notes)


def _tags_in(names: Iterable[str]) -> set[str]:
    return {parsed.species for parsed in map(parse_name, names) if parsed.is_main}


def _species(
    settings: Settings, given: Sequence[Claim], carried: Sequence[Claim], reach: Reach, whole: bool
) -> tuple[tuple[str, ...], bool]:
    """The species tags of the names that count, and whether the first rows alone chose them.

    Among the tags, "" stands for none.
    """
    lists = [_tags_in(name for name, _ in claim.sizes) for claim in [*given, *carried]]
    in_files = _tags_in(reach).union(*lists[len(given) :])
    tagged = sorted(in_files.union(*lists) - {""})
    asked = sorted(_tags_in(settings.chromosomes or ()) - {""})
    asked = asked or [
        species_of(word) for word in settings.chromosomes or () if _is_tag(word, tagged)
    ]
    if len(asked) > 1:
        raise InputError(f"--chromosomes mixes {some(asked)}. Run each species on its own.")
    builtin = genome_name(settings.genome) if settings.genome else None
    builtin = builtin or (genome_with(_standard(given[0], ("",))) if given else None)
    of_sizes = sorted(lists[0] - {""}) if given and "" not in lists[0] else []
    unknown = len(tagged) == 1 and tagged[0] not in ("human", "mouse")
    presumed = False
    if asked:
        species = asked[0]
    elif builtin and not (unknown and "" not in in_files):
        species = species_of(builtin)
    elif len(of_sizes) == 1:
        species = of_sizes[0]
    elif any("" in tags and len(tags) > 1 for tags in lists) or not tagged:
        return ("",), False
    elif len(tagged) == 1 or (len(in_files) == 1 and "" not in in_files):
        species, presumed = min(in_files - {""}, default=tagged[0]), True
    else:
        raise InputError(several_species(tagged))
    if whole and in_files and not in_files & {"", species}:
        raise InputError(
            f"The files' chromosomes are of {some(sorted(in_files))}, but the genome is of "
            f"{species}. Correct --genome, --chrom-sizes or --chromosomes."
        )
    has_both = any({"", species} <= tags for tags in lists)
    return ((species,) if has_both else (species, "")), presumed


def _is_tag(word: str, tagged: Iterable[str]) -> bool:
    """Whether a word of `--chromosomes` names a species, and so its usual chromosomes."""
    return species_of(word) in ("human", "mouse", *tagged)


def _standard(claim: Claim, tags: Sequence[str]) -> dict[str, int]:
    """A claim's sizes for this species, by standard name."""
    sizes: dict[str, int] = {}
    for name, size in claim.sizes:
        species, standard, is_main = parse_name(name)
        counts = species in tags or not is_main or claim.origin in GENOMES
        if counts and sizes.setdefault(standard, size) != size:
            raise InputError(
                f"{claim.origin}: has two chromosomes that both mean {standard}, of different "
                "lengths. If they are of two species, prefix each name, as in human_chr1."
            )
    return sizes


def _choose(
    asked: Sequence[str] | None, sizes: dict[str, int], origin: str, notes: list[str]
) -> list[str]:
    words = [word.lower() for word in asked or ()]
    if asked and words not in (["all"], ["main"]):
        names = {parse_name(name).standard: name for name in asked}
        unknown = [
            f"--chromosomes: {origin} has no '{written}'.{suggestion(written, list(sizes)[:500])} "
            f"It has {some(natural_order(sizes))}."
            for name, written in names.items()
            if name not in sizes
        ]
        if unknown:
            raise InputError(*unknown)
        return natural_order(names)
    if words == ["all"]:
        return natural_order(sizes)
    main = [name for name in sizes if parse_name(name).is_main]
    if 2 * sum(sizes[name] for name in main) < sum(sizes.values()):
        least = max(sizes.values()) / 10
        main = natural_order(name for name, size in sizes.items() if size >= least)
        notes.append(
            f"{origin}: few names are those of chromosomes, so the {len(main)} sequences of at "
            f"least a tenth of the longest are used ({some(main, 3)}). --chromosomes overrides it."
        )
    return natural_order([name for name in main if words or name not in NOT_BY_DEFAULT] or main)


def _check_limits(layout: Layout, problems: Problems) -> None:
    if len(layout.names) > MAX_CHROMOSOMES:
        problems.add(
            f"{len(layout.names):,} chromosomes are over the limit of {MAX_CHROMOSOMES:,}. "
            "Choose the large ones with --chromosomes."
        )
    bins, name = max(zip(layout.bins, layout.names, strict=True))
    if bins > MAX_BINS:
        least = -(-max(layout.sizes) // (MAX_BINS * 1000)) * 1000
        problems.add(
            f"At {format_base_pairs(layout.resolution)}, {name} has {bins:,} bins, over the limit "
            f"of {MAX_BINS:,}. Use a --resolution of at least {format_base_pairs(least)}."
        )


def _check_agreement(
    reference: Reference,
    claims: Sequence[tuple[Claim, dict[str, int]]],
    given: int,
    problems: Problems,
    notes: list[str],
) -> None:
    """Every claim must give the chosen chromosomes the same lengths."""
    chosen = dict(zip(reference.layout.names, reference.layout.sizes, strict=True))
    held = set().union(*(sizes for _, sizes in claims[given:]))
    for c, (claim, sizes) in enumerate(claims):
        if c >= given and not reference.knows_any([name for name, _ in claim.sizes]):
            problems.add(reference.no_match(claim.origin, [name for name, _ in claim.sizes]))
            continue
        step = claim.bin_size or 1
        # Assemblies that share their chromosomes differ in their mitochondrion.
        wrong = [
            name
            for name, size in chosen.items()
            if name != "chrM" and sizes.get(name, size) not in (size, -(-size // step) * step)
        ]
        if wrong:
            name = wrong[0]
            other = next(file for file, sizes in claims if sizes.get(name) == chosen[name])
            theirs = genome_with(sizes)
            ours = None if other.origin in GENOMES else genome_with(chosen)
            if not given:
                fix = "The files are of mixed assemblies: run each on its own."
            else:
                fix = f"Use --genome {theirs}, or" if theirs else "Give the right sizes, or"
                fix += " none, as the file has them. All files must be of one assembly."
            problems.add(
                f"{claim.origin}: {name} is {sizes[name]:,} long{_as_in(theirs)}, but "
                f"{chosen[name]:,} in {other.origin}{_as_in(ours)}. {fix}"
            )
        elif c >= given and (absent := [n for n in chosen if n in held and n not in sizes]):
            notes.append(f"{claim.origin}: lacks {some(absent)}, which other files have.")


def _as_in(genome: str | None) -> str:
    return f" (as in {genome})" if genome else ""


def _check_reach(reference: Reference, reach: Reach, whole: bool, problems: Problems) -> None:
    far = {name: position for name, (position, _) in reach.items() if position}
    if whole and len(reach) > 1 and not reference.knows_any(list(reach)):
        problems.add(reference.no_match(next(iter(reach.values()))[1], list(reach)))
    for name, (position, where) in reach.items():
        index = reference.index(name)
        if reference.lacks(name) or (index >= 0 and position > reference.layout.sizes[index]):
            problems.add(reference.misfit(where, name, position, far))
            return
