"""One line for each layout among the files, which says how they are read."""

from collections.abc import Iterable

from scuddo._messages.wording import counted, some
from scuddo._settings.values import format_base_pairs
from scuddo.inputs.formats.grid import ENOUGH_POSITIONS
from scuddo.inputs.formats.model import CELL_ROLES, PIXEL_STORES, Recipe, Source
from scuddo.inputs.opening import base_name

_MOST_UNUSED = 20


def readings(files: Iterable[tuple[str, Source, Recipe]]) -> list[str]:
    """From each file's name, scan and final recipe. Reports are shared, so no folder is named."""
    names: dict[str, list[str]] = {}
    for name, source, recipe in files:
        if recipe.format != "empty":
            names.setdefault(reading(source, recipe), []).append(name)
    return [
        f"{counted(len(alike), 'file')} ({some(map(base_name, alike), 2)}): {line}"
        for line, alike in names.items()
    ]


def reading(source: Source, recipe: Recipe) -> str:
    def titles(*roles: str) -> list[str]:
        held = [c for role in roles for c, taken in enumerate(recipe.columns) if taken == role]
        return [(source.header[c] if c < len(source.header) else "") or str(c + 1) for c in held]

    is_table = recipe.format not in (*PIXEL_STORES, "hic", "dense")
    cells = " and ".join(titles(*CELL_ROLES))
    if recipe.in_read_names:
        cells = f"the barcode within {cells}"
    elif source.cells is not None:
        cells = "none (the file names its cells)"
    elif not cells:
        cells = f"none (a file is one {'chromosome of a ' * bool(recipe.chromosome)}cell)"
    counts = "".join(titles("count")) or "none (a row is one contact)"
    is_sure = recipe.bin_size and not 0 < source.evidence < ENOUGH_POSITIONS
    bins = f" at {format_base_pairs(recipe.bin_size)}" if is_sure else ""
    return (
        f"format {recipe.format}{bins}; cell column: {cells}; "
        f"count column: {counts if is_table else 'the values of the matrix'}; "
        f"unused columns: {some(titles('-'), _MOST_UNUSED) or 'none'}"
    )
