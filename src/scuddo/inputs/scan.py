"""Scans the start of each file, for its format, cells, chromosome sizes and resolutions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from scuddo._messages.errors import InputError
from scuddo._settings import Settings
from scuddo.inputs.formats import read_file, scan_file
from scuddo.inputs.formats.columns import given_roles
from scuddo.inputs.formats.model import NUMBERED, NotContactsError, Recipe, Source, stated, tupled
from scuddo.inputs.genome.sizes import Sizes
from scuddo.store.records import load_document, save_document

# Files in one batch.
SCAN_BATCH = 250


@dataclass
class Scans:
    """Each file, by its index in the listing, is in `sources`, `problems` or `others`.

    `others` are of no known format. `reach` has the farthest position seen on each chromosome,
    and where.
    """

    sources: dict[int, Source] = field(default_factory=dict)
    problems: dict[int, tuple[str, ...]] = field(default_factory=dict)
    others: dict[int, tuple[str, ...]] = field(default_factory=dict)
    reach: dict[str, tuple[int, str]] = field(default_factory=dict)

    def extend_reach(self, name: str, position: int, where: str) -> None:
        if name not in self.reach or position > self.reach[name][0]:
            self.reach[name] = position, where


def save_scans(path: Path, scans: Scans) -> Path:
    """Most files share their sizes, which are stored once."""
    sizes: dict[Sizes, int] = {}
    sources = [
        (
            file,
            stated(source)
            | {
                "recipe": stated(source.recipe),
                "sizes": sizes.setdefault(source.sizes, len(sizes)),
            },
        )
        for file, source in scans.sources.items()
    ]
    content = {
        "sizes": list(sizes),
        "sources": sources,
        "problems": list(scans.problems.items()),
        "others": list(scans.others.items()),
        "reach": scans.reach,
    }
    return save_document(path, "scan", content)


def load_scans(paths: Iterable[Path], files: int) -> Scans:
    """The scans of all `files` as one, in whatever order `paths` come."""
    scans = Scans()
    reach = []
    for path in paths:
        stored = tupled(load_document(path, "scan"))
        for file, source in stored["sources"]:
            nested = {
                "recipe": Recipe(**source["recipe"]),
                "sizes": stored["sizes"][source["sizes"]],
            }
            scans.sources[file] = Source(**source | nested)
        scans.problems.update(stored["problems"])
        scans.others.update(stored["others"])
        reach.append((min((file for file, _ in stored["sources"]), default=0), stored["reach"]))
    for _, ends in sorted(reach, key=lambda batch: batch[0]):
        for name, place in ends.items():
            scans.extend_reach(name, *place)
    if {*scans.sources, *scans.problems, *scans.others} != set(range(files)):
        raise InputError("The scans do not cover the listing's files. Run without resume.")
    scans.sources = dict(sorted(scans.sources.items()))
    return scans


def scan_files(
    settings: Settings, names: Sequence[str], first: int, files: Sequence[Path]
) -> Scans:
    if settings.columns:
        given_roles(settings.columns)
    scans = Scans()
    sounded = False
    for index, (name, path) in enumerate(zip(names, files, strict=True), first):
        try:
            source = scan_file(path, name, settings.format, settings.columns)
            source = with_settings(source, settings)
            reach = dict(source.reach)
            if reach and not (sounded or source.sizes or source.recipe.format in NUMBERED):
                sounded = True
                reach |= _farther_reach(source, path, name)
            elif source.recipe.watched and index == first:
                # If it stops here, a library is not first refused for being a single cell.
                next(read_file(path, name, source.recipe), None)
        except NotContactsError as error:
            scans.others[index] = error.problems
        except InputError as error:
            scans.problems[index] = error.problems
        else:
            for chromosome, place in reach.items():
                scans.extend_reach(chromosome, *place)
            scans.sources[index] = replace(source, reach={})
    return scans


def with_settings(source: Source, settings: Settings) -> Source:
    """With what the user said of pair types and of contacts in both orders."""
    types, orders = settings.pair_types or (), settings.both_orders
    return replace(source, recipe=replace(source.recipe, pair_types=types, both_orders=orders))


def _farther_reach(source: Source, path: Path, name: str) -> dict[str, tuple[int, str]]:
    """The reach of a whole block of a file without sizes, which mostly shows the genome."""
    reach = {}
    # Read as NCC, a file would be passed over whole.
    recipe = replace(source.recipe, format=source.recipe.format.replace("ncc", "table"))
    for batch in islice(read_file(path, name, recipe), 1):
        for chromosome, far in batch.reach().items():
            c = batch.names.index(chromosome)
            rows = (batch.chrom1 == c) & (batch.pos1 + 1 == far)
            rows |= (batch.chrom2 == c) & (batch.pos2 + 1 == far)
            reach[chromosome] = far, batch.where(int(rows.argmax()))
    return reach
