"""`scuddo sweep`."""

import re
from typing import Annotated, Any

import typer

from scuddo._messages.errors import InputError
from scuddo._settings import CONDITIONS, DESCRIBE, IMPUTED, SPECS
from scuddo.cli.guard import guarded
from scuddo.cli.options import refuse_extras, with_settings

_LARGEST = 1000


def _numbers(text: str, name: str, least: int) -> list[int]:
    """`0-3,10` as 0, 1, 2, 3 and 10."""
    numbers: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", part)
        if not match or not least <= int(match[1]) <= int(match[2] or match[1]) <= _LARGEST:
            raise InputError(
                f"Invalid value '{text}' for '{name}': expected numbers or ranges from {least} "
                f"to {_LARGEST}, such as 1-5,10,20."
            )
        numbers.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return sorted(numbers)


@with_settings(
    [
        *(
            name
            for name, spec in SPECS.items()
            if name not in ("max_k", "resamples", "no_contacts")
            and spec.group not in (DESCRIBE, CONDITIONS, IMPUTED)
        ),
        "config",
    ]
)
def sweep(
    context: typer.Context,
    zeta: Annotated[
        str, typer.Option(help="Farthest diagonals to try.")
    ] = "0-3,5,10,15,20,25,30,40",
    epsilon: Annotated[str, typer.Option(help="Dimensions to try.")] = "1-3,5,7,10,15,20,30,40",
    first_chromosomes: Annotated[
        str | None, typer.Option(help="Numbers b of leading chromosomes to try. Default: all.")
    ] = None,
    **options: Any,
) -> None:
    """Score labelled cells over a grid of zeta and epsilon, and on the first b chromosomes."""
    from scuddo.inputs.config import configure
    from scuddo.running.sweep import Grid, sweep
    from scuddo.running.workspace import describe_work

    with guarded():
        refuse_extras(context)
        settings = configure(options)
        counts = _numbers(first_chromosomes, "first_chromosomes", 1) if first_chromosomes else None
        grid = Grid(_numbers(zeta, "zeta", 0), _numbers(epsilon, "epsilon", 1), counts)
        rows = [row for row in sweep(settings, grid) if row["experiment"] == "grid"]
    scores = sorted(row["ari"] for row in rows)
    best = max(rows, key=lambda row: row["ari"])
    print(f"Method: {settings.method}")
    print(f"ARI over {len(rows)} settings: {scores[0]:.3f} to {scores[-1]:.3f}")
    print(f"  highest at zeta {best['zeta']}, epsilon {best['epsilon']}")
    print(describe_work(settings))
    print(f"Results: {settings.outdir}/sweep.tsv")
