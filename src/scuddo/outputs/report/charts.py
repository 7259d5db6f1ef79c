"""What a section holds. Charts are plain data, drawn once for the page and once for print.

MultiQC exports the names in `Lines` and `Bars` as bare CSV, so the user's text never goes there.
"""

from dataclasses import dataclass, field

from matplotlib.figure import Figure

from scuddo._genome.maps import Array

# The report's chapters. The sections of the last are folded into one section of the methods.
VERDICT, CLUSTERS, IDENTITY = "Did it work?", "Which groups are there?", "What are they?"
MAPS, QUALITY, METHODS = "Their maps", "Quality of the cells", "Methods"
DIAGNOSTICS = "Diagnostics of the method"


@dataclass(frozen=True)
class Series:
    name: str
    colour: str
    x: Array
    y: Array


@dataclass(frozen=True)
class Lines:
    """`marks` are vertical lines, by name."""

    title: str
    x_title: str
    y_title: str
    series: list[Series]
    log_x: bool = False
    log_y: bool = False
    dots: bool = False
    marks: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Bars:
    """A horizontal bar for each row, stacked from `parts`: a colour and a count per row."""

    title: str
    x_title: str
    rows: list[str]
    parts: dict[str, tuple[str, list[int]]]


@dataclass(frozen=True)
class CategoryColours:
    """Cells coloured by group. `codes` index `names` and `colours`; `texts` show on hover."""

    title: str
    names: list[str]
    colours: list[str]
    codes: Array
    texts: list[str]


@dataclass(frozen=True)
class ValueColours:
    """Cells coloured by a number, from `low` to `high`."""

    title: str
    values: Array
    low: float
    high: float
    log: bool = False


@dataclass(frozen=True)
class ScatterPanel:
    """Points (cells, 2). The axes of a view that is not `scaled` mean nothing, and are bare."""

    title: str
    x_title: str
    y_title: str
    points: Array
    scaled: bool = True


@dataclass(frozen=True)
class Scatter:
    """Views of the same cells side by side, and the ways to colour them."""

    cells: list[str]
    views: list[ScatterPanel]
    colourings: list[CategoryColours | ValueColours]


@dataclass(frozen=True)
class Picture:
    """One of the part's figures, by name, shown as an image."""

    figure: str
    alternative_text: str


@dataclass(frozen=True)
class Section:
    """`description`, and a `body` that is text, are HTML."""

    anchor: str
    title: str
    description: str
    body: Lines | Bars | Scatter | Picture | str


@dataclass(frozen=True)
class ReportPart:
    """Sections on one topic, and its figures for `plots/`, by file name.

    An analysis names the `chapter` of its sections: one of those above, or a title of its own.
    """

    sections: list[Section]
    figures: dict[str, Figure] = field(default_factory=dict)
    chapter: str | None = None
