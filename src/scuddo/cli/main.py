"""The `scuddo` command. Each subcommand imports its work only when it runs."""

import os
from typing import Annotated

import typer

from scuddo._version import __version__
from scuddo.cli.convert import convert
from scuddo.cli.describe import describe
from scuddo.cli.guard import short_lived
from scuddo.cli.inspect import inspect
from scuddo.cli.options import KEEP_EXTRAS
from scuddo.cli.plot import plot
from scuddo.cli.run import run
from scuddo.cli.simulate import demo, simulate
from scuddo.cli.sweep import sweep

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command(context_settings=KEEP_EXTRAS)(run)
app.command(context_settings=KEEP_EXTRAS)(demo)
app.command(context_settings=KEEP_EXTRAS)(sweep)
app.command()(plot)
app.command()(describe)
app.command()(simulate)
app.command()(inspect)
app.command()(convert)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"scuddo {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Embed and cluster single-cell Hi-C maps."""


def main() -> None:
    # Work is spread over cores by scuddo's own threads, so BLAS need not start any.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with short_lived():
        app(prog_name="scuddo")
