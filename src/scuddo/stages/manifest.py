"""Join what the user says of each cell to the cells that were read. It reads no contacts."""

from dataclasses import replace
from pathlib import Path

from scuddo._messages.progress import log
from scuddo._settings import Settings
from scuddo.inputs.joins.user_columns import make_manifest
from scuddo.inputs.listing import Listing
from scuddo.inputs.opening import Named
from scuddo.inputs.roster import load_roster
from scuddo.stages.plan import with_analysis_settings
from scuddo.store.manifest import check_groups, save_manifest
from scuddo.store.quality import load_quality


def manifest(
    listing: Listing,
    roster: Path,
    qc: Path,
    metadata: Named | None,
    out: Path,
    settings: Settings,
    barcode_map: Named | None = None,
) -> Path:
    """Write `manifest.json`."""
    quality = load_quality(qc)
    libraries = {int(entry): name for entry, name in quality.libraries.items()}
    cells = list(zip(quality.cells, quality.entries.tolist(), strict=True))
    planned = load_roster(roster)
    with_readings = replace(planned, readings=planned.readings + quality.readings)
    joined = make_manifest(
        settings, listing, with_readings, cells, metadata, libraries, barcode_map
    )
    for line in joined.readings[len(planned.readings) :]:
        log.info("%s", line)
    if groups := joined.groups():
        check_groups((groups[row] for row in quality.order), str(joined.group_column))
    return save_manifest(out / "manifest.json", with_analysis_settings(joined, settings))
