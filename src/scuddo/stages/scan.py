"""Stage 2: a quick look at each file, for its format, cells, chromosome sizes and resolutions."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from scuddo._errors import InputError
from scuddo._settings import Settings
from scuddo.io.readers import read_file, scan_file
from scuddo.io.readers.columns import given_roles
from scuddo.io.readers.model import NUMBERED, NotContactsError, Source
from scuddo.io.scans import Scans, save_scans

# Files in one batch.
SCAN_BATCH = 250


def scan(
    settings: Settings, names: Sequence[str], first: int, files: Sequence[Path], out: Path
) -> Path:
    """Write `out/scan_<first>.json` for the listing's files from index `first` on.

    `names` are those files as the listing has them, and `files` are where they are now. A bad
    file is recorded, not raised, so that the manifest stage reports all of them together.
    """
    return save_scans(out / f"scan_{first:07d}.json", scan_files(settings, names, first, files))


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
            reach = dict(source.reach)
            if reach and not (sounded or source.sizes or source.recipe.format in NUMBERED):
                sounded = True
                reach |= _farther_reach(source, path, name)
        except NotContactsError as error:
            scans.others[index] = error.problems
        except InputError as error:
            scans.problems[index] = error.problems
        else:
            for chromosome, place in reach.items():
                scans.extend_reach(chromosome, *place)
            scans.sources[index] = replace(source, reach={})
    return scans


def _farther_reach(source: Source, path: Path, name: str) -> dict[str, tuple[int, str]]:
    """The reach of a whole block of a file without sizes, which mostly shows the genome."""
    reach = {}
    for batch in islice(read_file(path, name, source.recipe, dict([source.member(0)])), 1):
        for chromosome, far in batch.reach().items():
            own = batch.names.index(chromosome)
            rows = (batch.chrom1 == own) & (batch.pos1 + 1 == far)
            rows |= (batch.chrom2 == own) & (batch.pos2 + 1 == far)
            reach[chromosome] = far, batch.where(int(rows.argmax()))
    return reach
