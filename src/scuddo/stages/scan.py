"""Scan the start of each of one batch of files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from scuddo._settings import Settings
from scuddo.inputs.scan import save_scans, scan_files


def scan(
    settings: Settings,
    names: Sequence[str],
    first: int,
    files: Sequence[Path],
    out: Path,
    sizes: Sequence[int | None] | None = None,
) -> Path:
    """Write `out/scan_<first>.json` for the listing's files from index `first` on.

    `names` are those files as the listing has them, and `files` are where they are now. A bad
    file is recorded, not raised, so that the manifest stage reports all of them together.
    `sizes` are the files' own, where one of `files` may be only a sample from its start.
    """
    scans = scan_files(settings, names, first, files)
    for index, source in scans.sources.items():
        if size := sizes and sizes[index - first]:
            rows = source.rows * size // files[index - first].stat().st_size
            scans.sources[index] = replace(source, rows=rows)
    return save_scans(out / f"scan_{first:07d}.json", scans)
