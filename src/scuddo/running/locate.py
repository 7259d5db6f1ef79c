"""The input stages on one machine: listing, scan and manifest, with every cheap check."""

import glob
import os
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from scuddo._errors import InputError
from scuddo._maps import Layout
from scuddo._progress import track
from scuddo._settings import Settings
from scuddo._wording import some
from scuddo.inputs.listing import Listing, list_file, list_names, split_uri
from scuddo.inputs.opening import is_remote
from scuddo.inputs.scan import SCAN_BATCH, Scans, scan_files
from scuddo.stages.ingest import Chunk
from scuddo.stages.manifest import Named, Planned, plan_run

__all__ = ["Chunk", "Prepared", "local_path", "plan_locally", "prepare", "refuse_remote"]

# Rough costs of reading, on one core.
_SECONDS_PER_CELL = 5e-4
_SECONDS_PER_FILE = 1e-3
_SECONDS_PER_ROW = 1e-7
_FILES_FOR_PROCESSES = 2000


@dataclass(frozen=True)
class Prepared:
    """`files` are all that are read. `pixels` is a rough estimate of how many will be stored."""

    manifest: Path
    chunks: list[Chunk]
    layout: Layout
    cells: int
    files: list[Path]
    pixels: int


def prepare(settings: Settings, out: Path) -> Prepared:
    """Check the inputs, and write the manifest and a plan for each chunk into `out`."""
    planned, paths, read = plan_locally(settings)
    manifest, plans = planned.save(out)
    chunks = [
        Chunk(
            path,
            [paths[file] for file in plan.files],
            len(plan.cells),
            len(plan.cells) * _SECONDS_PER_CELL
            + len(plan.reads) * _SECONDS_PER_FILE
            + rows * _SECONDS_PER_ROW,
        )
        for path, plan, rows in zip(plans, planned.plans, planned.rows, strict=True)
    ]
    layout = planned.plans[0].reference.layout
    return Prepared(manifest, chunks, layout, len(planned.manifest.cells), read, planned.pixels)


def plan_locally(settings: Settings) -> tuple[Planned, list[Path], list[Path]]:
    """The plans, where each of the listing's files is, and every file that is read."""
    if not settings.input:
        raise InputError("No input. Give --input: a samplesheet, a folder, a glob or a .scool.")
    given = (settings.metadata, settings.chrom_sizes, settings.bins)
    refuse_remote([settings.input, *(name for name in given if name)])
    metadata, chrom_sizes, bins = (
        Named(local_path(name), name) if name else None for name in given
    )
    others = [each for each in (metadata, chrom_sizes, bins) if each]
    try:
        listing, paths, read = _list(settings.input, others)
    except InputError as error:
        missing = [
            f"{name}: no such file. Check the path." for path, name in others if not path.exists()
        ]
        raise InputError(*error.problems, *missing) from None
    scans = _scan(settings, listing.files, paths)
    view = settings.for_stage("manifest")
    planned = plan_run(view, listing, scans, metadata, chrom_sizes, bins, settings.k)
    return planned, paths, list(dict.fromkeys([*read, *paths, *(path for path, _ in others)]))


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
    folders = {each for each in found if Path(each).is_dir()}
    own = {each.path.absolute() for each in others}
    files = [each for each in found if each not in folders and Path(each).absolute() not in own]
    listing = list_names(files, name, () if "**" in name else folders)
    return listing, [Path(file) for file in listing.files], []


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
