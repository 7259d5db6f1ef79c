"""`scuddo simulate` and `scuddo demo`."""

import shlex
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from scuddo._settings import CLUSTER, METHOD, QC, SPECS
from scuddo.cli.guard import guarded
from scuddo.cli.options import option, refuse_extras, with_options, with_settings
from scuddo.cli.run import run_and_summarise
from scuddo.simulation.settings import Simulation

_Outdir = Annotated[Path, typer.Option(help="Folder to write to.")]
_DEMO_SETTINGS = [name for name, spec in SPECS.items() if spec.group in (QC, METHOD, CLUSTER)]


@with_options(
    [option(f.name, f.type, f.default, help=f.metadata["help"]) for f in fields(Simulation)]
)
def simulate(outdir: _Outdir = Path("simulated"), **options: Any) -> None:
    """Simulate labelled cells, in bins or as pairs."""
    from scuddo.simulation.write import simulate

    with guarded():
        files = simulate(outdir, Simulation(**options))
    flags = (f"--{name.replace('_', '-')} {shlex.quote(str(path))}" for name, path in files.items())
    print("Run them with: scuddo run", *flags)


@with_settings([*_DEMO_SETTINGS, "no_report", "threads"])
def demo(context: typer.Context, outdir: _Outdir = Path("scuddo-demo"), **options: Any) -> None:
    """Simulate cells of three types, and cluster them."""
    from scuddo.inputs.config import configure
    from scuddo.simulation.write import simulate

    cells = outdir / "simulated"
    files = {"input": cells / "cells.scool", "metadata": cells / "cells.tsv", "outdir": outdir}
    with guarded():
        refuse_extras(context)
        wanted = Simulation(seed=configure(options).seed)
        simulate(cells, wanted)
        run_and_summarise(options | files | {"k": options["k"] or wanted.types})
