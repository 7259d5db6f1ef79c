"""The input stages on one machine: listing, scan and plan, with every cheap check."""

import glob
import os
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from scuddo._errors import InputError
from scuddo._progress import log, track
from scuddo._settings import TABLES, Settings
from scuddo._wording import some
from scuddo.inputs.listing import Listing, list_file, list_names, load_listing, split_uri
from scuddo.inputs.opening import Named, is_remote
from scuddo.inputs.plan import Plan
from scuddo.inputs.scan import SCAN_BATCH, Scans, scan_files
from scuddo.outputs.ownership import RESULT_WRITERS, is_result, written_by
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
        raise InputError("No input. Give --input: a samplesheet, a folder, a glob or a .scool.")
    refuse_remote([settings.input])
    tables = user_tables(settings)
    others = list(tables.values())
    try:
        listing, paths, read = _list(settings.input, others)
    except InputError as error:
        missing = [
            f"{name}: no such file. Check the path." for path, name in others if not path.exists()
        ]
        raise InputError(*error.problems, *missing) from None
    files = list(dict.fromkeys([*read, *paths, *(path for path, _ in others)]))
    if listing.archives:
        listing, paths = with_members(listing, paths, settings, scratch)
    scans = _scan(settings, listing.files, paths)
    planned = plan(settings.for_stage("plan"), listing, scans, tables, settings.k)
    plans = [(each, [paths[file] for file in each.files]) for each in planned.plans]
    unused = set(map(Path, listing.converted)).difference(*(own for _, own in plans))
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

    def unpack_all(out: Path, own: Settings) -> None:
        log.info("Unpacking %s", some((listing.files[file] for file in listing.archives), 2))
        unpack(listing, archives, out, own)

    if scratch:
        unpack_all(scratch, settings)
    else:
        inputs = [repr(listing), [stamp(path) for path in archives if path.exists()]]
        with open_workspace(replace(settings, clean=False)) as space:
            scratch = space.stage("unpack", inputs, unpack_all).folder
    found, before = (
        load_listing(scratch / "unpacked.json"),
        dict(zip(listing.files, paths, strict=True)),
    )
    places = zip(found.files, found.unpacked, strict=True)
    return found, [scratch / "members" / place if place else before[name] for name, place in places]


def user_tables(settings: Settings) -> dict[str, Named]:
    """Where the files are that settings other than `input` name."""
    given = {name: getattr(settings, name) for name in TABLES if getattr(settings, name)}
    refuse_remote(list(given.values()))
    return {setting: Named(local_path(name), name) for setting, name in given.items()}


def refuse_remote(names: Sequence[str]) -> None:
    if remote := [name for name in names if is_remote(split_uri(name)[0])]:
        raise InputError(
            f"{some(remote, 2)}: this command reads local files only. Download them, or use the "
            "Nextflow pipeline, which reads s3://, gs:// and https:// itself."
        )


def local_path(name: str, folder: Path = Path()) -> Path:
    """Where a file that the user wrote down is, however its accents and spaces were typed."""
    file = os.path.expanduser(split_uri(name)[0])  # noqa: PTH111 (pathlib's may raise)
    if file.isascii():
        return folder / file
    forms = [file, *(unicodedata.normalize(f, file.replace("\xa0", " ")) for f in ("NFC", "NFD"))]
    paths = [folder / os.fsdecode(form.encode("utf-8", "surrogateescape")) for form in forms]
    return next(filter(os.path.lexists, paths), paths[0])


def _list(name: str, others: Sequence[Named]) -> tuple[Listing, list[Path], list[Path]]:
    """The listing, where its files are, and the samplesheet if there is one."""
    path = local_path(name)
    if os.path.isdir(path):  # noqa: PTH112 (pathlib's may raise)
        found = [str(each) for each in path.iterdir()]
    elif any(mark in str(path) for mark in "*?[{") and not os.path.lexists(path):
        patterns = _expand_braces(str(path))
        found = [each for pattern in patterns for each in glob.glob(pattern, recursive=True)]  # noqa: PTH207
    else:
        return _list_file(path, name)
    by = {each: written_by(Path(each)) for each in found}
    # Results are passed over, unless nothing but pseudobulk maps was asked for.
    if not all(by[each] in RESULT_WRITERS and each.endswith(".cool") for each in found):
        found = [each for each in found if by[each] not in RESULT_WRITERS]
    folders = {each for each in found if Path(each).is_dir()}
    own = {each.path.absolute() for each in others}
    files = [each for each in found if each not in folders and Path(each).absolute() not in own]
    passed = () if "**" in name else [each for each in folders if not _holds_results(Path(each))]
    converted = [each for each in files if by[each] == "convert"]
    listing = list_names(files, name, passed, converted)
    return listing, [Path(file) for file in listing.files], []


def _holds_results(folder: Path) -> bool:
    """Whether it holds nothing else."""
    with suppress(OSError):
        return any(folder.iterdir()) and all(map(is_result, folder.iterdir()))
    return False


def _expand_braces(pattern: str) -> list[str]:
    """`*.{cool,pairs}` as two patterns, as Nextflow and shells read it."""
    before, _, rest = pattern.partition("{")
    choices, closed, after = rest.partition("}")
    if not closed:
        return [pattern]
    return [before + each + end for each in choices.split(",") for end in _expand_braces(after)]


def _list_file(path: Path, name: str) -> tuple[Listing, list[Path], list[Path]]:
    listing = list_file(path, name)
    if listing.origin == "file":
        return listing, [path], []
    refuse_remote(listing.files)
    return listing, [local_path(file, path.parent) for file in listing.files], [path]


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
                delayed(scan_files)(settings, own, first, [path.absolute() for path in files])
                for own, first, files in batches
            )
    else:
        done = (scan_files(view, *batch) for batch in batches)
    scans = Scans()
    for each in track(done, len(batches), "Checking files"):
        scans.sources |= each.sources
        scans.problems |= each.problems
        scans.others |= each.others
        for name, place in each.reach.items():
            scans.extend_reach(name, *place)
    return scans
