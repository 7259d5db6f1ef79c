"""The input stages on one machine: listing, scan and plan, with every cheap check."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from scuddo._messages.errors import InputError
from scuddo._messages.progress import log, track
from scuddo._messages.wording import some
from scuddo._settings import Settings
from scuddo.inputs.finding import NO_INPUT, find_input, user_tables
from scuddo.inputs.listing import Listing, load_listing
from scuddo.inputs.opening import Named
from scuddo.inputs.plan import Plan
from scuddo.inputs.scan import SCAN_BATCH, Scans, scan_files
from scuddo.outputs.ownership import is_result, written_by
from scuddo.stages.plan import Planned, plan

_FILES_FOR_PROCESSES = 2000


@dataclass(frozen=True)
class Prepared:
    """`plans` come with their files. `tables` are the user's, by setting, and `files` are all."""

    listing: Listing
    planned: Planned
    plans: list[tuple[Plan, list[Path]]]
    tables: dict[str, Named]
    files: list[Path]


def prepare(settings: Settings, scratch: Path | None = None) -> Prepared:
    """Find the user's files, check them, and plan how they are read.

    Archives are unpacked in the folder `scratch`, or else in the run's work folder.
    """
    if not settings.input:
        raise InputError(NO_INPUT)
    tables = user_tables(settings)
    others = list(tables.values())
    try:
        listing, paths, sheet = find_input(
            settings.input, others, is_result, lambda path: written_by(path) == "convert"
        )
    except InputError as error:
        missing = [
            f"{name}: no such file. Check the path." for path, name in others if not path.exists()
        ]
        raise InputError(*error.problems, *missing) from None
    files = list(dict.fromkeys([*filter(None, [sheet]), *paths, *(path for path, _ in others)]))
    if listing.archives:
        listing, paths = with_members(listing, paths, settings, scratch)
    scans = _scan(settings, listing.files, paths)
    planned = plan(settings.for_stage("plan"), listing, scans, tables, settings.k)
    plans = [(part, [paths[file] for file in part.files]) for part in planned.plans]
    unused = set(map(Path, listing.converted)).difference(*(read for _, read in plans))
    files = [path for path in files if path not in unused]
    for line in planned.roster.readings:
        log.info("%s", line)
    return Prepared(listing, planned, plans, tables, files)


def with_members(
    listing: Listing, paths: Sequence[Path], settings: Settings, scratch: Path | None
) -> tuple[Listing, list[Path]]:
    """The listing and its paths, with each archive replaced by its members."""
    from scuddo.running.workspace import open_workspace, stamp
    from scuddo.stages.unpack import unpack

    archives = [paths[file] for file in listing.archives]

    def unpack_all(out: Path, view: Settings) -> None:
        log.info("Unpacking %s", some((listing.files[file] for file in listing.archives), 2))
        unpack(listing, archives, out, view)

    if scratch:
        unpack_all(scratch, settings)
    else:
        inputs = [repr(listing), [stamp(path) for path in archives if path.exists()]]
        with open_workspace(replace(settings, clean=False)) as space:
            scratch = space.stage("unpack", inputs, unpack_all).folder
    surveyed, before = (
        load_listing(scratch / "unpacked.json"),
        dict(zip(listing.files, paths, strict=True)),
    )
    places = zip(surveyed.files, surveyed.unpacked, strict=True)
    return surveyed, [
        scratch / "members" / place if place else before[name] for name, place in places
    ]


def _scan(settings: Settings, names: Sequence[str], paths: Sequence[Path]) -> Scans:
    view = settings.for_stage("scan")
    batches = [
        (names[first : first + SCAN_BATCH], first, paths[first : first + SCAN_BATCH])
        for first in range(0, len(names), SCAN_BATCH)
    ]
    if len(batches) == 1:
        return scan_files(view, *batches[0])
    if len(names) >= _FILES_FOR_PROCESSES and settings.workers > 1:
        from joblib import Parallel, delayed, parallel_config

        with parallel_config("loky", inner_max_num_threads=1):
            done = Parallel(settings.workers, return_as="generator")(
                delayed(scan_files)(settings, batch, first, [path.absolute() for path in files])
                for batch, first, files in batches
            )
    else:
        done = (scan_files(view, *batch) for batch in batches)
    scans = Scans()
    for scanned in track(done, len(batches), "Checking files"):
        scans.sources |= scanned.sources
        scans.problems |= scanned.problems
        scans.others |= scanned.others
        for name, place in scanned.reach.items():
            scans.extend_reach(name, *place)
    return scans
