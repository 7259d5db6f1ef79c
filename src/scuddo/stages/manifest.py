"""Join what the user says of each cell to the cells that were read. It reads no contacts."""

from pathlib import Path

from scuddo._settings import Settings
from scuddo.inputs.listing import Listing
from scuddo.inputs.opening import Named
from scuddo.inputs.roster import load_roster
from scuddo.inputs.sheets.user_columns import annotate
from scuddo.store.manifest import save_manifest
from scuddo.store.quality import load_quality


def manifest(
    listing: Listing, roster: Path, qc: Path, metadata: Named | None, out: Path, settings: Settings
) -> Path:
    """Write `manifest.json`."""
    quality = load_quality(qc)
    libraries = {int(entry): name for entry, name in quality.libraries.items()}
    cells = list(zip(quality.cells, quality.entries.tolist(), strict=True))
    found = annotate(settings, listing, load_roster(roster), cells, metadata, libraries)
    return save_manifest(out / "manifest.json", found)
