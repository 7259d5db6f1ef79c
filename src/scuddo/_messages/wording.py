"""Lists and counts, as messages give them."""

import re
from collections.abc import Iterable


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    listed = [str(name) for name in names]
    more = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + more


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def by_remark(remarks: Iterable[tuple[str, str]]) -> list[str]:
    """One message for each distinct remark among (file name, remark) pairs."""
    files: dict[str, dict[str, None]] = {}
    for name, remark in remarks:
        files.setdefault(remark, {})[name] = None
    return [f"{some(names, 2)}: {remark}" for remark, names in files.items()]


def natural_key(text: str) -> list[tuple[int, str]]:
    """Sorts `a2` before `a10`."""
    parts = re.split(r"([0-9]{1,18})", text)
    return [(int(part) if i % 2 else 0, part) for i, part in enumerate(parts)]
