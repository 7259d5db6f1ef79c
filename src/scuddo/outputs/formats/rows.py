"""Tables whose rows are declared as a `NamedTuple`: writing them, and reading them back."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, get_type_hints

from scuddo.biology.levels import Label
from scuddo.outputs.formats.tsv import read_table, write_table

if TYPE_CHECKING:
    import pandas as pd

_Row = TypeVar("_Row", bound=tuple[Any, ...])


class ResultTable(NamedTuple):
    """A table of an analysis, as an attribute of `Result`.

    Attributes
    ----------
    file
        Its path below the output folder.
    row
        The `NamedTuple` of its columns. A column of the type `Label` holds the names of groups.
    description
        The attribute's docstring.
    is_written
        Given `metrics.json`, whether the run wrote the table. If not, the attribute is empty.
    advice
        The warning in that case, which says what setting the table needs.
    """

    file: str
    row: Any
    description: str
    is_written: Callable[[Mapping[str, Any]], Any] = lambda metrics: True
    advice: str = ""


def write_rows(path: Path, kind: type[_Row], rows: Sequence[_Row]) -> None:
    """Write floats with four significant digits.

    A BEDPE's header starts with #, so that bedtools and genome browsers pass over it.
    """

    def shortened(value: Any) -> Any:
        return f"{value:.4g}" if isinstance(value, float) else value

    first, *others = get_type_hints(kind)
    header = ["#" * (path.suffix == ".bedpe") + first, *others]
    write_table(path, {name: [shortened(row[n]) for row in rows] for n, name in enumerate(header)})


def _parse_label(text: str) -> Label:
    return int(text) if re.fullmatch(r"[1-9][0-9]{0,8}", text) else text


def read_rows(path: Path, kind: type[_Row]) -> list[_Row]:
    """The rows that `write_rows` wrote. Compare labels as text: a group may be named 1."""
    special: dict[Any, Any] = {Label: _parse_label, bool: "True".__eq__}
    parsers = [special.get(hint, hint) for hint in get_type_hints(kind).values()]
    columns = [
        map(parse, texts) for parse, texts in zip(parsers, read_table(path).values(), strict=False)
    ]
    return [kind(*row) for row in zip(*columns, strict=True)]


def read_frame(path: Path, kind: Any, *, labels_are_numbers: bool) -> "pd.DataFrame":
    """The table as a DataFrame, in which text such as `NA` or `007` stays text.

    A column that an earlier release did not write gets its default, if it has one.
    """
    import pandas as pd

    hints = get_type_hints(kind)
    texts = [name for name, hint in hints.items() if hint is str]
    texts += [name for name, hint in hints.items() if hint == Label and not labels_are_numbers]
    types: Any = {name: float for name, hint in hints.items() if hint is float}
    types |= dict.fromkeys(texts, str)
    with path.open(encoding="utf-8") as file:
        header = file.readline().rstrip("\n").removeprefix("#").split("\t")
    frame = pd.read_table(
        path,
        header=0,
        names=header,
        dtype=types,
        keep_default_na=False,
        na_values={name: ["", "nan"] for name in header if name not in texts},
        float_precision="round_trip",
    )
    absent = {name: value for name, value in kind._field_defaults.items() if name not in header}
    return frame.assign(**absent)
