"""A table of chromosome names and lengths: chrom.sizes, a FASTA index, or whole-chromosome BED."""

import re
from pathlib import Path

from scuddo._messages.errors import InputError
from scuddo._settings.values import integer
from scuddo._system.limits import MAX_POSITION
from scuddo.inputs.genome.names import ChromosomeName, is_haplotype, parse_name
from scuddo.inputs.opening import Named
from scuddo.inputs.sheets.rows import read_rows

Sizes = tuple[tuple[str, int], ...]


def read_chrom_sizes(path: Path, name: str) -> Sizes:
    """Names as written, with their lengths, in the file's order."""
    rows = [
        (line, row if len(row) > 1 else row[0].split())
        for line, row in read_rows(Named(path, name), ("length", "size"), [])
        if not row[0].startswith("#")
    ]
    if rows and len(rows[0][1]) > 1 and not re.match(r"-?\d", rows[0][1][1]):
        del rows[0]
    if not rows:
        raise InputError(f"{name}: no chromosomes. Each line needs a name and a length.")
    is_bed = all(len(row) > 2 and row[1] == "0" for _, row in rows)
    sizes = []
    lines: dict[ChromosomeName | str, int] = {}
    for line, row in rows:
        try:
            size = integer(row[2 if is_bed else 1])
        except (IndexError, ValueError):
            size = 0
        if not 0 < size < MAX_POSITION:
            raise InputError(
                f"{name}, line {line}: expected a chromosome's name and its length in base "
                f"pairs, but found '{' '.join(row)[:80]}'."
            )
        key = row[0] if is_haplotype(row[0]) else parse_name(row[0])
        if (earlier := lines.setdefault(key, line)) != line:
            raise InputError(f"{name}, line {line}: {row[0]} is also on line {earlier}. Keep one.")
        sizes.append((row[0], size))
    return tuple(sizes)
