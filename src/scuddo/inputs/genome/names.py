"""Chromosome names: `chr1`, `1`, `Chr01`, `1(mat)` and `human_chr1` are one chromosome."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from scuddo._messages.wording import natural_key

_SPECIES = {
    "human": r"human|homo_sapiens|hsa?|hg\d\d|grch\d\d",
    "mouse": r"mouse|mus_musculus|mmu?|mm\d\d?|grcm\d\d",
}
_TAG = "|".join(_SPECIES.values())
_CHR = r"ch(?:r(?:om(?:osome)?)?)?[_ ]?"
# As Dip-C, NucProcess and diploid assemblies mark the two copies of a chromosome.
_HAPLOTYPE = re.compile(
    r"(.+?)(?:\((?:[mp]at|[ab])\)|\.[ab]|[-_.](?:[mp]at(?:ernal)?|hap[12]))", re.IGNORECASE
)
_ROMAN = r"(?=[IVX])X{0,3}(?:IX|IV|V?I{0,3})"
_CORE = rf"(?P<core>\d{{1,3}}[A-DLR]?|{_ROMAN}|[YZWM]|MT|MITO|MTDNA)"
_FORMS = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        rf"(?P<tag>)(?:{_CHR})?{_CORE}",
        rf"(?P<tag>{_TAG})[-_.:]+(?:{_CHR})?{_CORE}",
        rf"(?P<tag>[a-z][\w.]*?)[-_.:]+{_CHR}{_CORE}",
        rf"(?:{_CHR})?{_CORE}[-_.:]+(?P<tag>{_TAG})",
    )
]
_ROMANS = [
    "X" * (n // 10) + ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")[n % 10]
    for n in range(40)
]
NOT_BY_DEFAULT = frozenset({"chrY", "chrW", "chrM"})


class ChromosomeName(NamedTuple):
    """`species` is empty for a name without one. A scaffold's standard name is as written."""

    species: str
    standard: str
    is_main: bool


@lru_cache(maxsize=2**16)
def parse_name(name: str) -> ChromosomeName:
    name = name.strip()
    for form in _FORMS:
        if match := form.fullmatch(name):
            core = match["core"].upper().lstrip("0")
            if core:
                return ChromosomeName(
                    species_of(match["tag"]), "chr" + ("M" if core[0] == "M" else core), True
                )
    if (match := _HAPLOTYPE.fullmatch(name)) and (whole := parse_name(match[1])).is_main:
        return whole
    return ChromosomeName("", name, False)


def is_haplotype(name: str) -> bool:
    """Whether it names one copy of a chromosome, as `1(mat)` does."""
    return bool(_HAPLOTYPE.fullmatch(name.strip())) and parse_name(name).is_main


def species_of(tag: str) -> str:
    """`human` for `hg19` or `GRCh38`, likewise `mouse`, and any other tag in lower case."""
    tag = tag.lower()
    return next((name for name, form in _SPECIES.items() if re.fullmatch(form, tag)), tag)


def natural_order(names: Iterable[str]) -> list[str]:
    """Names of any spelling as 1, 2, ... (or I, II, ...), X, Y, Z, W, M, then any others."""
    names = list(names)
    cores = {name: parse_name(name).standard[3:] for name in names if parse_name(name).is_main}
    roman = any(core in _ROMANS[1:] and core != "X" for core in cores.values())

    def rank(name: str) -> tuple[int, int, list[tuple[int, str]]]:
        if (core := cores.get(name)) is None:
            return 2, 0, natural_key(name)
        if roman and core in _ROMANS:
            return 0, _ROMANS.index(core), []
        if core in "XYZWM":
            return 1, "XYZWM".index(core), []
        return 0, 0, natural_key(core)

    return sorted(names, key=rank)
