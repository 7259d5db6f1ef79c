"""`scuddo run`."""

from collections.abc import Mapping
from typing import Any

import typer

from scuddo._settings import SPECS
from scuddo.cli.guard import guarded
from scuddo.cli.options import refuse_extras, with_settings


@with_settings([*SPECS, "config"])
def run(context: typer.Context, **options: Any) -> None:
    """Embed and cluster cells, from contact files to a report."""
    with guarded():
        refuse_extras(context)
        run_and_summarise(options)


def run_and_summarise(options: Mapping[str, Any]) -> None:
    from scuddo.inputs.config import configure

    settings = configure(options)

    from scuddo.outputs.summary import instead, summary
    from scuddo.running import runner
    from scuddo.running.workspace import describe_work

    metrics = runner.run(settings)
    print(*summary(metrics), sep="\n")
    print(describe_work(settings))
    print(f"Results: {settings.outdir}" + ("" if settings.no_report else "/multiqc_report.html"))
    for line in instead(metrics, settings):
        print(line)
