"""The stages of a local run that write `imputed.scool`."""

import shutil
from pathlib import Path

from scuddo._messages.progress import log
from scuddo._settings import Settings
from scuddo.running.reading import Checked, fan_out
from scuddo.running.workspace import Finished, stamp


def imputed_maps(cells: Checked) -> list[Finished]:
    """Impute and write the maps, as one stage, if they are asked for.

    They need no clusters, so a request that does not fit the disk is refused before the embedding.
    """
    space, listed = cells.space, cells.tables.get("imputed_cells")
    if not space.settings.imputed_maps:
        return []

    def impute_all(out: Path, settings: Settings) -> None:
        from scuddo.stages._map_request import chosen_cells, format_bytes, map_request, require_disk
        from scuddo.stages.impute_maps import impute_maps, requested_in
        from scuddo.stages.write_maps import write_maps

        quality, parts = cells.quality, out / "parts"
        request, chosen = map_request(quality.stored, settings), chosen_cells(quality, listed)
        for folder in (out, space.outdir):
            require_disk(request, len(chosen.places), folder)
        size = format_bytes(request.file_bytes(len(chosen.places)))
        log.info("imputed.scool will take up to %s", size)
        fan_out(
            lambda files, shared_out: impute_maps(
                files, quality.kept_cells, request, chosen, parts, shared_out
            ),
            [files for files in _by_chromosome(cells.counted) if requested_in(files, request)],
            settings,
            "Imputing the maps",
        )
        write_maps(list(parts.iterdir()), quality, out, settings.workers)
        shutil.rmtree(parts)

    inputs = [cells.checked.key, listed and stamp(listed.path)]
    return [space.stage("impute_maps", inputs, impute_all)]


def _by_chromosome(counted: Finished) -> list[list[Path]]:
    """The files of each group of chromosomes, from all chunks."""
    groups: dict[str, list[Path]] = {}
    for path in counted.files("chromosome_*"):
        groups.setdefault(path.name.partition(".")[0], []).append(path)
    return list(groups.values())
