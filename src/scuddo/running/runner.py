"""All stages on one machine, wired as the pipeline wires them.

Each stage is imported when it runs, so that a refusal or a resumed run pays for no more.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scuddo._messages.progress import log, working
from scuddo._settings import Settings
from scuddo.outputs.params import write_params
from scuddo.running.embedding import embed_cells
from scuddo.running.imputed_maps import imputed_maps
from scuddo.running.reading import Checked, read_arrays, read_files
from scuddo.running.workspace import Finished


def run(settings: Settings) -> dict[str, Any]:
    """Run from files to results in `settings.outdir`. Returns the content of `metrics.json`."""
    with read_files(settings) as cells:
        return analyse(cells)


def run_arrays(
    maps: Mapping[str, Any],
    cells: Sequence[Any] | None,
    columns: Mapping[str, Sequence[Any] | None],
    settings: Settings,
) -> dict[str, Any]:
    """As `run`, from maps in memory."""
    with read_arrays(maps, cells, columns, settings) as checked:
        return analyse(checked)


def analyse(cells: Checked) -> dict[str, Any]:
    """Every stage after QC."""
    space, imputed = cells.space, imputed_maps(cells)
    fused = embed_cells(cells)

    def cluster_all(out: Path, settings: Settings) -> None:
        from scuddo.stages.cluster import cluster

        with working("Clustering"):
            cluster(fused.folder / "fused.npz", cells.qc, cells.manifest, out, settings)

    clustered = space.stage("cluster", [fused.key, cells.manifest.read_text("utf-8")], cluster_all)
    params = Finished(space.fresh("params"), "")
    write_params(params.folder / "params.yaml", space.settings)
    from scuddo.running.deliver import deliver

    space.publish([clustered, params, *imputed, *deliver(cells, clustered, params, imputed)])
    metrics: dict[str, Any] = json.loads((space.outdir / "metrics.json").read_bytes())
    for warning in metrics["warnings"]:
        log.warning("%s", warning)
    return metrics
