"""Parsers for setting values. Each takes text or a native value, and raises `ValueError`."""

import math
import os
import re
from collections.abc import Callable
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

Parser = Callable[[Any], Any]

AUTO = "auto"
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_GROUPED = re.compile(r"[1-9]\d{0,2}(,\d{3})+")


def suggestion(word: str, known: list[str]) -> str:
    """A sentence that offers the nearest known word, or nothing."""
    by_case = {name.lower(): name for name in known}
    near = get_close_matches(word.lower(), by_case, n=1)
    return f" Did you mean '{by_case[near[0]]}'?" if near else ""


def text(value: Any) -> str:
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, list | tuple | dict | set):
        raise ValueError("expected one value, not a list.")
    return str(value)


def items(value: Any) -> tuple[str, ...]:
    """A list, or text separated by commas, semicolons or spaces."""
    if isinstance(value, list | tuple | range):
        parts = [str(part).strip() for part in value]
    else:
        parts = re.split(r"[,;\s]+", text(value).strip())
    if not any(parts):
        raise ValueError("expected at least one value.")
    return tuple(part for part in parts if part)


def column_names(value: Any) -> tuple[str, ...]:
    """A list, or text separated by commas or semicolons. A name may contain spaces."""
    is_list = isinstance(value, list | tuple)
    names = [str(name).strip() for name in (value if is_list else re.split("[,;]", text(value)))]
    if not any(names):
        raise ValueError("expected at least one column name.")
    return tuple(dict.fromkeys(filter(None, names)))


def flag(value: Any) -> bool:
    word = str(value).strip().lower()
    if word in ("true", "yes", "on", "1"):
        return True
    if word in ("false", "no", "off", "0"):
        return False
    raise ValueError("expected true or false.")


def number(value: Any) -> float:
    word = str(value).strip()
    if _GROUPED.fullmatch(word):
        raise ValueError("write numbers without separators, and decimals with a point.")
    try:
        result = float(word)
    except ValueError:
        raise ValueError("expected a number.") from None
    if not math.isfinite(result):
        raise ValueError("expected a finite number.")
    return result


def integer(value: Any) -> int:
    word = str(value).strip()
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", word):
        raise ValueError("write whole numbers without separators.")
    try:
        result = number(word.replace(",", "") if _GROUPED.fullmatch(word) else word)
    except ValueError:
        raise ValueError("expected a whole number.") from None
    if not result.is_integer():
        raise ValueError("expected a whole number.")
    return int(result)


def cluster_counts(value: Any) -> tuple[int, ...] | None:
    """`3`, `3,4,5` or `auto`."""
    if str(value).strip().lower() == "auto":
        return None
    counts = tuple(dict.fromkeys(integer(part) for part in items(value)))
    if min(counts) < 1:
        raise ValueError("must be at least 1.")
    return counts


def base_pairs(value: Any) -> int:
    """`1Mb`, `500kb` or `500000`."""
    word = re.sub(r"[\s_]", "", str(value)).lower()
    word = re.sub(r",(?=\d{3}(\D|$))", "", word)
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d{1,2})?|\.\d+)([kmg]?)(?:bp?)?", word)
    size = Decimal(match[1]) * _UNITS[match[2]] if match else Decimal(0)
    if size < 1 or size != int(size):
        raise ValueError("expected a bin size such as 1Mb, 500kb or 500000.")
    return int(size)


def resolution(value: Any) -> int | str:
    """A bin size, or `auto`."""
    if str(value).strip().lower() == AUTO:
        return AUTO
    if (size := base_pairs(value)) < 1000:
        raise ValueError("must be at least 1000.")
    return size


def format_base_pairs(size: int) -> str:
    for unit, factor in (("Mb", 10**6), ("kb", 10**3)):
        if size >= factor and size % (factor // 100) == 0:
            return f"{size / factor:g}{unit}"
    return str(size)


def one_of(*choices: str) -> Parser:
    def parse(value: Any) -> str:
        word = text(value).strip()
        for choice in choices:
            if choice.lower() == word.lower():
                return choice
        raise ValueError(f"expected one of {', '.join(choices)}.{suggestion(word, list(choices))}")

    return parse
