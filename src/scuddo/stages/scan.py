"""Read the start of every file in one batch, to learn its format, cells and genome."""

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
    """Write `out/scan_<first>.json` for one batch of files, and return its path.

    A fault in a file is recorded and not raised, so that the plan stage can report the faults of
    all batches together.

    Parameters
    ----------
    settings
        The settings of the run.
    names
        The files as the listing names them, for messages and cell ids.
    first
        The index of the batch's first file in the listing.
    files
        Where those files are now.
    out
        The folder to write to.
    sizes
        The full size in bytes of each file of which `files` holds only the start, or else None.
        The estimate of its rows is scaled up to that size.
    """
    scans = scan_files(settings, names, first, files)
    for index, source in scans.sources.items():
        if size := sizes and sizes[index - first]:
            rows = source.rows * size // files[index - first].stat().st_size
            scans.sources[index] = replace(source, rows=rows)
    return save_scans(out / f"scan_{first:07d}.json", scans)
