"""The stages of a local run that follow clustering: pool, export and report."""

from pathlib import Path

from scuddo._progress import log
from scuddo._settings import Settings
from scuddo.running.workspace import Finished, Workspace
from scuddo.stages.pool import pool


def deliver(
    space: Workspace, contacts: Finished, checked: Finished, clustered: Finished, params: Finished
) -> list[Finished]:
    """Run the three stages, or two with `no_report`, and return them to be published."""
    files = [*clustered.files(), *params.files()]
    inputs = [clustered.key, (params.folder / "params.yaml").read_text("utf-8")]

    def pool_all(out: Path, own: Settings) -> None:
        log.info("Pooling each cluster's contacts")
        clusters = clustered.folder / "clusters.npz"
        pool(contacts.files(), checked.folder / "qc.npz", clusters, out, own)

    def export_all(out: Path, _: Settings) -> None:
        from scuddo.stages.export import export

        export(files, out)

    pooled = space.stage("pool", clustered.key, pool_all)
    exported = space.stage("export", inputs, export_all)
    if space.settings.no_report:
        return [pooled, exported]

    def report_all(out: Path, _: Settings) -> None:
        from scuddo.stages.report import report

        log.info("Writing the report")
        report([*files, *pooled.files(), *checked.files()], out)

    return [pooled, exported, space.stage("report", inputs, report_all)]
