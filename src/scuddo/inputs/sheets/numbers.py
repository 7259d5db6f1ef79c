"""Numbers as R, pandas and spreadsheets write them."""

import re
from collections.abc import Iterable

# Digits in groups of three. One dot is a decimal point.
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:(?:[, '\xa0\u202f\u2019]\d{3})+|(?:\.\d{3}){2,})")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
# Excel shows a long number so, and saves only the digits that it shows.
_ROUNDED = re.compile(r"\d[.,]\d\dE\+\d\d")


def whole_number(text: str) -> int | None:
    """From `100000`, `1e+05`, `100000.0` or `100,000`. None for anything else."""
    if text.isascii() and text.isdecimal():
        return int(text) if len(text) < 100 else None
    if _GROUPED.fullmatch(text):
        return int(re.sub(r"\D", "", text))
    value = None if _ROUNDED.fullmatch(text) else number(text, decimal_comma=True)
    return int(value) if value is not None and value.is_integer() else None


def has_decimal_commas(values: Iterable[str]) -> bool:
    """Whether a comma in a column is a decimal one. `1,234` alone does not show it."""
    return any(_DECIMAL_COMMA.fullmatch(text) and not _GROUPED.fullmatch(text) for text in values)


def number(text: str, *, decimal_comma: bool = False) -> float | None:
    """None for what is no number."""
    try:
        plain = text.replace(",", ".") if decimal_comma else text
        return None if "_" in text else float(plain.replace("\u2212", "-"))
    except ValueError:
        return None
