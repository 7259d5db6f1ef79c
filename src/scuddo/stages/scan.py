"""Take a quick look at one batch of files."""

from collections.abc import Sequence
from pathlib import Path

from scuddo._settings import Settings
from scuddo.inputs.scan import save_scans, scan_files


def scan(
    settings: Settings, names: Sequence[str], first: int, files: Sequence[Path], out: Path
) -> Path:
    """Write `out/scan_<first>.json` for the listing's files from index `first` on.

    `names` are those files as the listing has them, and `files` are where they are now. A bad
    file is recorded, not raised, so that the manifest stage reports all of them together.
    """
    return save_scans(out / f"scan_{first:07d}.json", scan_files(settings, names, first, files))
