"""A stretch of one chromosome, as users type it: `chr1:68,000,000-69,000,000` or `1:68-69Mb`."""

import re

from scuddo._genome.maps import Layout
from scuddo._genome.region import Region
from scuddo._messages.errors import InputError
from scuddo._messages.wording import some
from scuddo._settings.values import base_pairs
from scuddo.inputs.genome.names import parse_name

_RANGE = re.compile(r"(.+?)\s*[:\s]\s*([\d.,_]+\s*[a-z]*)\s*(?:-|\u2013|\.\.|\s)\s*(\d.*)", re.I)


def find_chromosome(name: str, layout: Layout) -> int | None:
    """Its index in `layout`, where `1` and `chr1` are one chromosome."""
    if name in layout.names:
        return layout.names.index(name)
    standard = [parse_name(name).standard for name in layout.names]
    wanted = parse_name(name).standard
    return standard.index(wanted) if wanted in standard else None


def require_chromosome(name: str, layout: Layout, setting: str) -> int:
    if (index := find_chromosome(name, layout)) is None:
        raise InputError(
            f"'{setting}' names the chromosome '{name}', which is not among those in use: "
            f"{some(layout.names, 30)}."
        )
    return index


def is_region(text: str, layout: Layout) -> bool:
    """Whether it is meant as one, and not as the name of a gene."""
    text = text.strip()
    return ":" in text or bool(_RANGE.fullmatch(text)) or find_chromosome(text, layout) is not None


def parse_region(text: str, layout: Layout, setting: str) -> Region:
    """Coordinates, or a whole chromosome. An end past the chromosome's is cut back to it."""
    text, example = text.strip(), f"Write it as {layout.names[0]}:2Mb-5Mb."
    if (index := find_chromosome(text, layout)) is not None:
        return Region(layout.names[index], 0, layout.sizes[index])
    try:
        if not (match := _RANGE.fullmatch(text)):
            raise ValueError
        # A unit at the end holds for a start without one, as in 68-69Mb.
        unit = re.search(r"[a-z]*$", match[3], re.I)
        shared = unit[0] if unit and re.fullmatch(r"\d{1,3}(\.\d+)?", match[2].strip()) else ""
        start = 0 if re.fullmatch(r"0+\s*[a-z]*", match[2], re.I) else base_pairs(match[2] + shared)
        end = base_pairs(match[3])
    except ValueError:
        raise InputError(f"'{setting}' is '{text}', which is no region. {example}") from None
    index = require_chromosome(match[1], layout, setting)
    name, size = layout.names[index], layout.sizes[index]
    if start >= min(end, size):
        why = "it ends" if start >= end else f"the end of {name}, at {size:,}"
        raise InputError(f"'{setting}' is '{text}', which does not start before {why}. {example}")
    return Region(name, start, min(end, size))
