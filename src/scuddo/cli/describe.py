"""`scuddo describe`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from scuddo._settings import describe_settings
from scuddo.cli.guard import guarded
from scuddo.cli.options import with_settings


@with_settings(describe_settings())
def describe(
    results: Annotated[Path, typer.Argument(help="The folder of a finished run.")],
    outdir: Annotated[
        Path | None, typer.Option(help="Folder to write to. Default: RESULTS_described.")
    ] = None,
    input: Annotated[
        str | None,
        typer.Option(
            metavar="PATH", help="A copy of the run's input, if the results have no contacts/."
        ),
    ] = None,
    **options: Any,
) -> None:
    """Analyse a finished run again, with other groups or settings. Nothing is embedded again."""
    with guarded():
        from scuddo.outputs.summary import summary
        from scuddo.running.regroup import regroup
        from scuddo.store.atomic import read_json

        results = results.expanduser()
        outdir = (outdir or Path(f"{results.resolve()}_described")).expanduser()
        regroup(results, outdir, options | {"input": input})
        print(*summary(read_json(outdir / "metrics.json")), sep="\n")
        print(f"Results: {outdir}" + ("" if options["no_report"] else "/multiqc_report.html"))
