"""What the sampled values of a column look like."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from operator import ne
from statistics import mode

from scuddo.inputs.formats.model import BASES_IN_NAME
from scuddo.inputs.genome.names import parse_name

NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?|[-+]?inf|nan|na", re.IGNORECASE)
BLANKS = frozenset({"", ".", "-", "*", "!", "NA", "na", "N/A", "NaN", "nan", "None", "null"})
# Signs, Juicer's 0 and 1, and the SAM flags of mapped reads.
_FLAGS = (0, 16, 256, 272, 2048, 2064, 65, 81, 97, 113, 129, 145, 161, 177, 83, 99, 147, 163)
_STRANDS = frozenset({"+", "-", ".", "*", "F", "R", "1", "-1", *map(str, _FLAGS)})
_ANY_STRAND = re.compile(r"[-+.]|\d{1,4}")
# The best mapping quality of BWA aln, Bowtie 2 (two modes), BWA-MEM and STAR.
_BEST_QUALITIES = (37, 42, 44, 60, 255)
_BASES = re.compile(r"[ACGTN]{4,}")
_IN_NAME = re.compile(rf"(?<![A-Za-z\d]){BASES_IN_NAME}(?![A-Za-z\d])")
# As long as 10x's barcodes, which no usual UMI is.
_WHOLE_BARCODE = 16
# Text of each form, the first that fits.
_FORMS = {
    "pair_type": r"[URNMWDXL]{2}|[Uu][ur]|[ur][UR]|Ru|\.\.",
    "term": (
        r"(?i:[-+.]{1,2}|[01.][-|/][012.]|cis|trans|intra\w*|inter\w*|[mp]at(?:ernal)?|true|false"
        r"|yes|no|pass|fail|R[12](?:[-&]2)?|(?:\d+[MIDNSH=X])+|[ACGTN]{49,}|\d+,\d+,\d+)"
    ),
    "read": (
        r"(?:[^:]*:){4}.*|[SED]RR\d+\.\d+.*|[0-9a-f]{8}-[0-9a-f]{4}-.*|.*/[12]"
        r"|(?i:r|q|read|int|interaction|pair|contact|frag|fragment|loop|peak)[-_.:]?\d+|HIC_.*"
    ),
    "bases": r"(?:[\w.:-]+[-_:#.])?[ACGTN]{6,}(?:[-_+.,:][ACGTN]{4,})*(?:[-_]\w{1,12})?",
    "cell": r"(?i:.*(?:cell|nucleus|barcode|well).*)|[A-P]\d\d?(?:[-_,.:+][A-P]\d\d?)+",
    "word": r"\D+",
}
_COMPILED = {form: re.compile(pattern) for form, pattern in _FORMS.items()}
_TELLING_ROWS = 10
_SHORTEST_RUN = 5


class Column:
    """Most values decide, so that one bad line is reported as such."""

    def __init__(self, values: Sequence[str]) -> None:
        self.values = values

    def mostly(self, form: re.Pattern[str]) -> bool:
        return 2 * sum(map(bool, map(form.fullmatch, self.values))) > len(self.values)

    @cached_property
    def distinct(self) -> Counter[str]:
        return Counter(self.values)

    @cached_property
    def is_number(self) -> bool:
        return 2 * len(self.numbers) >= len(self.values) or self.mostly(NUMBER)

    @cached_property
    def numbers(self) -> list[int]:
        """The values that are whole and not negative."""
        if all(map(str.isdecimal, self.values)) and max(map(len, self.values)) < 19:
            return list(map(int, self.values))
        plain = [float(v.replace(",", ".")) for v in self.values if _is_plain(v)]
        return [int(value) for value in plain if value.is_integer()]

    @property
    def is_whole(self) -> bool:
        return len(self.numbers) == len(self.values)

    def is_all(self, *numbers: int) -> bool:
        return self.is_whole and set(self.numbers) <= set(numbers)

    @property
    def is_blank(self) -> bool:
        return self.distinct.keys() <= BLANKS

    @property
    def is_large(self) -> bool:
        """Whether most are as large as positions are."""
        return 2 * sum(number >= 1000 for number in self.numbers) > len(self.values)

    @cached_property
    def is_main(self) -> bool:
        """Whether it names a chromosome as genomes usually do."""
        return any(parse_name(value).is_main for value in self.distinct)

    @property
    def is_strand(self) -> bool:
        if self.is_number:
            return self.distinct.keys() <= _STRANDS
        return 2 * sum(value in _STRANDS for value in self.values) > len(self.values)

    @property
    def may_be_quality(self) -> bool:
        """Whether it has the range of mapping qualities, and is mostly high in it."""
        high = sum(number >= 20 for number in self.numbers)
        if not self.is_whole or 2 * high <= len(self.values):
            return False
        top = max(self.numbers)
        return top in _BEST_QUALITIES or (top < 60 and len(self.values) >= _TELLING_ROWS)

    @property
    def is_quality(self) -> bool:
        """Whether it also piles up at an aligner's best quality."""
        top = max(self.numbers, default=0)
        piled = 4 * self.numbers.count(top) >= len(self.values)
        return self.may_be_quality and top in _BEST_QUALITIES and piled

    @property
    def is_row_number(self) -> bool:
        rising = all(a < b for a, b in pairwise(self.numbers))
        return self.is_whole and len(self.values) >= _TELLING_ROWS and rising

    @property
    def is_in_runs(self) -> bool:
        """Whether each of several values fills one stretch of rows, as sorted cells do."""
        runs = 1 + sum(a != b for a, b in pairwise(self.values))
        shortest = min(list(self.distinct.values())[:-1], default=0)
        return runs == len(self.distinct) and shortest >= _SHORTEST_RUN

    @property
    def has_duplicates(self) -> bool:
        return 2 * len(self.distinct) <= len(self.values)

    @property
    def repeats_as_barcodes(self) -> bool:
        """Whether sequences recur far more often than random ones, such as UMIs, would."""
        length = min(sum(map(len, _BASES.findall(self.values[0]))), 32)
        rows = len(self.values)
        by_chance = rows * (rows - 1) / 2 / 4**length
        pairs = sum(n * (n - 1) // 2 for n in self.distinct.values())
        return len(self.distinct) == 1 or pairs > 5 * by_chance + max(2, rows / 20)

    @property
    def has_bases_in_names(self) -> bool:
        return bool(_IN_NAME.search(self.values[0])) and not _IN_NAME.fullmatch(self.values[0])

    @cached_property
    def _barcodes_in_names(self) -> dict[int, "Column"]:
        """The runs of bases within read names that are no UMIs, by their place among the runs."""
        # A read with several contacts repeats its UMI. Names that repeat far more are no reads'.
        names = self.values if 10 * len(self.distinct) <= len(self.values) else self.distinct
        rows = list(filter(None, map(_IN_NAME.findall, names)))
        usual = mode(map(len, rows)) if rows else 0
        runs = dict(enumerate(map(Column, zip(*(r for r in rows if len(r) == usual), strict=True))))
        whole = [n for n, run in runs.items() if len(run.values[0]) >= _WHOLE_BARCODE]
        return {n: runs[n] for n in whole[:1] or [n for n in runs if runs[n].repeats_as_barcodes]}

    @property
    def _is_varied(self) -> bool:
        """Whether a tenth differ from the commonest by over the one base that an index may."""
        usual = mode(self.values)
        return 10 * sum(sum(map(ne, usual, value)) > 1 for value in self.values) >= len(self.values)

    @property
    def names_several_cells(self) -> bool:
        """Whether these are read names with the barcodes of more than one cell."""
        return any(run._is_varied for run in self._barcodes_in_names.values())

    @property
    def has_shared_barcodes(self) -> bool:
        """Whether several of these names have each barcode, so that they name reads, not cells."""
        barcodes = list(zip(*(r.values for r in self._barcodes_in_names.values()), strict=True))
        return 0 < 2 * len(set(barcodes)) <= len(barcodes)

    @property
    def barcode_runs(self) -> tuple[int, ...]:
        """Which runs of bases in these read names make up the barcode, without a closing index."""
        runs = self._barcodes_in_names
        last = max((n for n, run in runs.items() if run._is_varied), default=max(runs, default=0))
        return tuple(n for n in runs if n <= last) or (0,)

    @cached_property
    def form(self) -> str:
        """`blank`, `number`, one of `_FORMS`, or `text`."""
        if self.is_blank or self.is_number:
            return "blank" if self.is_blank else "number"
        some = Column([value for value in self.values[:100] if value not in BLANKS])
        return next((form for form, pattern in _COMPILED.items() if some.mostly(pattern)), "text")

    def can_be(self, role: str) -> bool:
        """`read`, `strand`, `flag` and `number` are no roles, but help to tell layouts apart."""
        if role == "strand":
            return self.is_strand
        if role == "flag":
            return self.mostly(_ANY_STRAND) and len(set(self.numbers)) <= 12
        if role in ("-", "read", "pair_type") or "cell" in role or "barcode" in role:
            return role != "read" or not (self.is_number or self.is_main)
        if role.startswith("chrom"):
            small = sum(0 < number < 100 for number in self.numbers)
            named = not self.is_number and not self.mostly(_ANY_STRAND)
            return named or 2 * small > len(self.numbers) > 0
        return self.is_number

    def ends(self, starts: "Column") -> bool:
        """Whether most values are at or after those of `starts`."""
        after = sum(a <= b for a, b in zip(starts.numbers, self.numbers, strict=False))
        return not (self.is_whole and starts.is_whole) or 2 * after > len(self.values)


def _is_plain(value: str) -> bool:
    """A comma before three digits may group thousands."""
    return bool(value[:1].isdigit() and NUMBER.fullmatch(value) and value[-4:-3] != ",")
