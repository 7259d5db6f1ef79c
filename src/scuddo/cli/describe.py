"""`scuddo describe`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from scuddo._settings import ANNOTATING, LABELLING
from scuddo.cli.guard import guarded
from scuddo.cli.options import with_settings


@with_settings([*LABELLING, *ANNOTATING, "no_report", "threads"])
def describe(
    results: Annotated[Path, typer.Argument(help="The folder of a finished run.")],
    outdir: Annotated[
        Path | None, typer.Option(help="Folder to write to. Default: RESULTS_described.")
    ] = None,
    **options: Any,
) -> None:
    """Find markers and maps for a new column of labels, without embedding again."""
    with guarded():
        from scuddo.running.regroup import regroup
        from scuddo.store.atomic import read_json

        results = results.expanduser()
        outdir = (outdir or Path(f"{results.resolve()}_described")).expanduser()
        regroup(results, outdir, options)
        told = read_json(outdir / "metrics.json")["description"]
        sizes = ", ".join(f"{group['name']} ({group['cells']:,})" for group in told["groups"])
        print(f"Groups of '{told['group_column']}': {sizes}")
        print(f"Results: {outdir}" + ("" if options["no_report"] else "/multiqc_report.html"))
