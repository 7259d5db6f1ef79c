"""`scuddo simulate` and `scuddo demo`."""

import shlex
from dataclasses import fields, replace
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
# A small droplet experiment, with something for each section of the report.
_DEMO = Simulation(
    format="pairs",
    order="cell",
    chromosomes="16,17,18,19",
    depth=22_000,
    depth_spread=0.25,
    difference=0.12,
    trans=0.05,
    doublets=0.04,
    droplets=3000,
    genes=600,
)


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
    """Simulate cells of three types and their genes, and run them."""
    from scuddo.inputs.config import configure
    from scuddo.simulation.write import simulate

    with guarded():
        refuse_extras(context)
        settings = configure(options)
        files = simulate(outdir / "simulated", replace(_DEMO, seed=settings.seed), settings.threads)
        run_and_summarise(options | files | {"outdir": outdir, "k": options["k"] or _DEMO.types})
