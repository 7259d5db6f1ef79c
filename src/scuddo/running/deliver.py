"""The stages of a local run that follow clustering, from tally to the report."""

import hashlib
import shutil
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from scuddo._messages.progress import working
from scuddo._settings import Settings
from scuddo.running.reading import Checked, per_chunk
from scuddo.running.workspace import Finished
from scuddo.store.clustering import save_clustering

if TYPE_CHECKING:
    from scuddo.biology.study import Study


def deliver(
    cells: Checked, clustered: Finished, params: Finished, imputed: list[Finished]
) -> list[Finished]:
    """Run the stages, and return them to be published. A later one's file replaces an earlier's.

    What passes from task to task is about as large as the contacts, so it is not kept. Tally, pool
    and describe are resumed as one stage, and so are score and export.
    """
    space, annotation = cells.space, _save_annotation(cells)
    records = [cells.qc, cells.manifest, *([annotation] if annotation else [])]

    checks = [path for stage in imputed for path in stage.files() if path.suffix != ".scool"]

    @cache
    def study() -> "Study":
        from scuddo.biology.study import Study

        return Study([*records, *clustered.files()])

    def describe_all(out: Path, own: Settings) -> None:
        from scuddo.stages.describe import describe
        from scuddo.stages.pool import pool
        from scuddo.stages.tally import tally

        known, sums = study(), out / "sums"
        per_chunk(
            lambda path, s: tally(path, known, sums, s.workers), cells.contacts, own, "Tallying"
        )
        with working("Pooling each group"):
            for lot in sorted({path.name.partition(".")[0] for path in sums.glob("pieces_*")}):
                pool(sorted(sums.glob(f"{lot}.*")), sums, own.workers)
        for folder in [path for path in sums.iterdir() if path.is_dir()]:
            folder.rename(out / folder.name)
        with working("Describing each group"):
            describe([*sorted(sums.iterdir()), *checks], clustered.folder, known, out, own.workers)
        shutil.rmtree(sums)
        save_clustering(out, [*records, *clustered.files()])

    digest = annotation and hashlib.sha256(annotation.read_bytes()).hexdigest()
    keys = [clustered.key, digest, *(stage.key for stage in imputed)]
    described = space.stage("describe", keys, describe_all)
    files = [*clustered.files(), *params.files(), *described.files(), *checks]
    inputs = [described.key, (params.folder / "params.yaml").read_text("utf-8")]

    def export_all(out: Path, own: Settings) -> None:
        from scuddo.stages.export import export
        from scuddo.stages.score import score

        known, profiles, scores = study(), described.folder / "profiles.npz", out / "scores"
        per_chunk(
            lambda path, s: score(path, known, profiles, scores, s.workers),
            cells.contacts,
            own,
            "Scoring",
        )
        with working("Writing the AnnData"):
            export([*files, *records, *sorted(scores.iterdir())], out)
        shutil.rmtree(scores)

    exported = space.stage("export", inputs, export_all)
    if space.settings.no_report:
        return [described, exported]

    def report_all(out: Path, own: Settings) -> None:
        from scuddo.stages.report import report

        with working("Writing the report"):
            report([*files, cells.qc, *exported.files()], out, own.workers)

    return [described, exported, space.stage("report", inputs, report_all)]


def _save_annotation(cells: Checked) -> Path | None:
    from scuddo.store.annotation import save_annotation

    folder = cells.space.fresh("annotate")
    if cells.annotation is None:
        return None
    return save_annotation(folder / "annotation.npz", cells.annotation)
