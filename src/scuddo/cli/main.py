"""The `scuddo` command. Each subcommand imports its work only when it runs."""

from typing import Annotated

import typer

from scuddo import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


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
    app(prog_name="scuddo")
