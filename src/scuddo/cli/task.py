"""What the scripts in `bin/` share. Each is one pipeline task, and writes to the current folder."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from scuddo._settings import Settings, parse_settings
from scuddo.cli.guard import guarded, short_lived
from scuddo.inputs.opening import Named

HERE = Path()
# Stands for a file that Nextflow could not find, so that the stage gives its usual error.
ABSENT = Path("absent")

File = Annotated[Path, typer.Option()]
Files = Annotated[list[Path] | None, typer.Argument()]
Json = Annotated[str, typer.Option(metavar="JSON")]
Number = Annotated[int, typer.Option()]
Text = Annotated[str, typer.Option()]


def settings_of(stage: str, text: str, threads: int = 1) -> Settings:
    """A stage's own settings, from the JSON that the preflight task wrote for it."""
    return parse_settings(json.loads(text)).for_stage(stage, threads)


def staged(names: str) -> dict[str, Named]:
    """The user's tables by setting. `names` has each one's name, and whether it was staged."""
    files = iter(sorted(HERE.glob("table_*")))
    return {
        setting: Named(next(files) if is_there else ABSENT, name)
        for setting, (name, is_there) in json.loads(names).items()
    }


@contextmanager
def results_folder() -> Iterator[Path]:
    """Yield the folder `results/`, whose files the pipeline publishes whatever they are called.

    An `.npz` at its top is a work file for later tasks, and is moved out when the block ends. The
    results have a folder of their own because a pattern such as `*` would also match the staged
    inputs, which Nextflow would then copy back from scratch space or upload to a bucket.
    """
    folder = HERE / "results"
    folder.mkdir(exist_ok=True)
    yield folder
    for path in sorted(folder.glob("*.npz")):
        path.replace(HERE / path.name)


def run_task(main: Callable[..., None]) -> None:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command()(main)
    with short_lived(), guarded():
        app()
