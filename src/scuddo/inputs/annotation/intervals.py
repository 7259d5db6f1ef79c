"""A table with a place in the genome on each row: genes, a track or a blacklist.

Its header decides which columns give the place. Without one, it must be of a format that is
defined by position: BED, or UCSC's genePred.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

from scuddo._messages.errors import InputError
from scuddo._system.limits import MAX_POSITION
from scuddo.inputs.genome.names import parse_name
from scuddo.inputs.opening import Named
from scuddo.inputs.sheets.numbers import number, whole_number
from scuddo.inputs.sheets.roles import Choice, ColumnRoles
from scuddo.inputs.sheets.rows import stream_rows
from scuddo.inputs.sheets.tables import Row, column_key, counts_up, is_total, usual_width
from scuddo.store.manifest import MISSING

PLACE_ROLES = ("chrom", "start", "end")
# Each role's titles, the likeliest first: those of BED, GRanges, BioMart, UCSC, scGAD and bedtools.
_TITLES = {
    "chrom": "chrom chr chromosome seqnames seqname seqid chromosomename chromosomescaffoldname "
    "chromname chrname contig 1usercol",
    "start": "genestartbp genestart startposition start chromstart txstart s1 startbp startpos "
    "transcriptstartbp transcriptstart binstart begin pos position mid midpoint center centre "
    "2usercol",
    "end": "geneendbp geneend endposition end chromend txend s2 endbp endpos transcriptendbp "
    "transcriptend binend stop 3usercol",
}
# Titles that only tools use which count from 1: GRanges, a GTF as a table, and BioMart.
_FROM_ONE = frozenset(
    {"seqnames", "seqname", "seqid", "chromosomename", "chromosomescaffoldname"}
    | {"genestartbp", "startposition", "transcriptstartbp"}
)
# featureCounts' SAF counts from 1 too.
_SAF = ["geneid", "chr", "start", "end", "strand"]
_BROWSER = re.compile(r"(track|browser)(\s|$)")
# What R and Polars call a column that has no name.
_NO_TITLE = re.compile(r"(?:V|X|col_?|column_?|Unnamed: )\d+")
_SAMPLE_ROWS = 1000
_MOST_TITLE_ROWS = 10


@dataclass
class Origin:
    """What a file says of its genome, and how it was read.

    `comments` are those at its top. `aliases` gives the usual name of a chromosome's accession.
    """

    reading: str
    comments: list[str]
    notes: list[str]
    aliases: dict[str, str] = field(default_factory=dict)


def is_comment(text: str) -> bool:
    """Whether a line is a comment, or an instruction to a genome browser."""
    return text.startswith("#") or bool(_BROWSER.match(text))


def checked_interval(start: str, end: str, where: str, first: int) -> tuple[int, int]:
    """Positions from 0 that leave out the end, from those of a format that counts from `first`."""
    low, high = whole_number(start), whole_number(end)
    if low is None or high is None or not first <= low <= high <= MAX_POSITION:
        raise InputError(
            f"{where}: '{start[:30]}' to '{end[:30]}' is no interval. The start and the end must "
            f"be whole numbers from {first} with all their digits, the start first."
        )
    return low - first, high


class IntervalTable:
    """`roles` has the columns of the place. Iterate once, after any others are settled.

    `sample` has the first rows, each as wide as `roles.titles`. `wanted` names what would do.
    """

    def __init__(self, file: Named, choice: Choice, wanted: str) -> None:
        self.name, self.notes, self.comments = file.name, list[str](), list[str]()
        keys = _TITLES["chrom"].split()
        self._rows = map(_split_at_spaces, stream_rows(file, keys, self.notes))
        self._header, self._first = self._read_start()
        if not self._first:
            raise InputError(f"{self.name}: holds no {wanted}.")
        width = max(len(self._header), *(len(row) for _, row in self._first))
        self.sample = [_padded(row, width) for _, row in self._first]
        # R's row names have no title.
        is_short = len(self._header) == usual_width(self._first) - 1 and self._has_row_names()
        named = ["" if _NO_TITLE.fullmatch(title) else title.lstrip("# ") for title in self._header]
        titles = _padded([""] * is_short + named, width)
        self.roles = ColumnRoles(self.name, titles, choice)
        self.format = "a table"
        self._take_titled()
        if not self.roles.taken.keys() >= {"chrom", "start"} and not self._take_by_position():
            line, row = self._first[0]
            columns = f" Or give {choice.flag} chrom=1,start=2,end=3" if choice.flag else ""
            raise InputError(
                f"{self.name}, line {line}: '{' '.join(row)[:80]}' has no chromosome followed by "
                f"its start, so the file holds no {wanted}. A header may name the columns chrom, "
                f"start and end.{columns}"
            )
        self.first = self._first_position()

    def __iter__(self) -> Iterator[tuple[str, int, int, list[str], int]]:
        """Each row's chromosome, start from 0, end, values and line. Without an end, a point."""
        taken, width = self.roles.taken, len(self.roles.titles)
        chrom, start = taken["chrom"], taken["start"]
        end = taken.get("end", start)
        for line, row in chain(self._first, self._rows):
            if is_comment(row[0]) or row == self._header or is_total(row):
                continue
            row += [""] * (width - len(row))
            where = f"{self.name}, line {line}"
            if not row[chrom]:
                raise InputError(f"{where}: has no chromosome. Give one, or remove the row.")
            yield row[chrom], *checked_interval(row[start], row[end], where, self.first), row, line

    def values(self, c: int) -> list[str]:
        """The sampled values of a column that are not missing."""
        return [row[c] for row in self.sample if row[c] not in MISSING and row[c] != "."]

    def mostly(self, c: int, test: Callable[[str], object]) -> bool:
        values = self.values(c) if c < len(self.roles.titles) else []
        return 2 * sum(map(bool, map(test, values))) > len(values)

    def has_interval_at(self, c: int) -> bool:
        """Whether columns from `c` on hold a chromosome, a start and an end, as in a BEDPE."""
        is_named = self.mostly(c, lambda value: parse_name(value).is_main or "chr" in value)
        return c + 2 < len(self.roles.titles) and is_named and self._are_ends(c + 2)

    def origin(self, what: str) -> Origin:
        reading = self.roles.reading(
            f"{what} from {self.format}", f"starts count from {self.first}"
        )
        return Origin(reading, self.comments, self.notes)

    def _read_start(self) -> tuple[list[str], list[Row]]:
        """The names above the data, if there are any, and the first rows of data."""
        top, held = list[Row](), 0
        for line, row in self._rows:
            top.append((line, row))
            if (held := held + (not is_comment(row[0]))) == _SAMPLE_ROWS:
                break
        plain = [r for r, (_, row) in enumerate(top) if not is_comment(row[0])]
        early = plain[:_MOST_TITLE_ROWS]
        named = [r for r in range(early[-1] + 1 if early else 0) if _names_a_place(top[r][1])]
        first = named[-1] + 1 if named else next((r for r in early if _is_data(top[r][1])), 0)
        self.comments = [" ".join(row) for _, row in top[:first] if is_comment(row[0])]
        data = [top[r] for r in plain if r >= first]
        header = top[first - 1][1] if first else []
        is_full = len(header) >= max(usual_width(data) - 1, 3) and not _BROWSER.match(header[0])
        return header if named or (is_full and not counts_up(header)) else [], data

    def _has_row_names(self) -> bool:
        """Whether a header that is one name short lacks its first, and not its last."""
        places = _place_columns(self._header)
        if len({row[0] for row in self.sample}) < len(self.sample):
            return False
        if not _names_a_place(self._header):
            return bool(_NO_TITLE.fullmatch("".join(self._header[:1])))

        def fit(shift: int) -> float:
            chrom, start = places["chrom"] + shift, places["start"] + shift
            end = places.get("end", places["start"]) + shift
            spans = [(whole_number(row[start]), whole_number(row[end])) for row in self.sample]
            sound = sum(a is not None and b is not None and a <= b for a, b in spans)
            return sound / len(spans) + _main_share([row[chrom] for row in self.sample])

        return fit(1) >= fit(0)

    def _take_titled(self) -> None:
        for role, keys in _TITLES.items():
            self.roles.take_first(role, self.roles.titled(keys.split()))

    def _take_by_position(self) -> bool:
        roles, width = self.roles, len(self.roles.titles)

        def is_whole(c: int) -> bool:
            return self.mostly(c, lambda value: whole_number(value) is not None)

        # pandas and R may have numbered the rows.
        first = [row[0] for row in self.sample]
        is_numbered = counts_up(first) or counts_up(first, 1)
        for c in range(int(is_numbered and width > 3 and is_whole(2) and is_whole(3)), width - 2):
            if c and self.mostly(c + 1, {"+", "-"}.__contains__) and is_whole(c + 2):
                self._name_gene_pred(c, has_symbol_first=c == 2 and not is_whole(0))
                return True
            if is_whole(c + 1) and (not c or _main_share([row[c] for row in self.sample]) > 0.5):
                self.format = "BED"
                roles.take_first("chrom", [c])
                roles.take_first("start", [c + 1])
                if is_whole(c + 2) and (width > c + 3 or self._are_ends(c + 2)):
                    roles.take_first("end", [c + 2])
                return True
        return False

    def _are_ends(self, c: int) -> bool:
        """Tells the third column of BED3 from the value at a position."""
        pairs = [(whole_number(row[c - 1]) or 0, whole_number(row[c]) or 0) for row in self.sample]
        return 2 * sum(end > start for start, end in pairs) > len(pairs)

    def _name_gene_pred(self, chrom: int, *, has_symbol_first: bool) -> None:
        """UCSC's refGene, ncbiRefSeq, knownGene and refFlat, which are dumped without a header."""
        names = {chrom - 1: "name", chrom: "chrom", chrom + 1: "strand"}
        names |= {chrom + 2: "txStart", chrom + 3: "txEnd"}
        if has_symbol_first:
            names[0] = "geneName"
        elif self.mostly(chrom + 9, lambda value: number(value) is not None):
            names[chrom + 10] = "name2"
        self.roles.titles = [names.get(c, "") for c in range(len(self.roles.titles))]
        self.format = "UCSC's genePred"
        self._take_titled()

    def _first_position(self) -> int:
        """Whether starts count from 0 or 1. A column of widths shows it, and else the titles do."""
        roles = self.roles
        start, end = roles.taken["start"], roles.taken.get("end")
        for c in roles.titled(["width"]) if end is not None else ():
            low, high, width = (whole_number(self.sample[0][n]) or 0 for n in (start, end or 0, c))
            if (first := width - (high - low)) in (0, 1):
                return first
        keys = [roles.key(c) for c in range(len(roles.titles))]
        is_from_one = keys[:5] == _SAF or not _FROM_ONE.isdisjoint(keys)
        # BED-like tables borrow `seqnames`, and a start of 0 gives them away.
        return int(is_from_one and all(whole_number(row[start]) != 0 for row in self.sample))


def _split_at_spaces(row: Row) -> Row:
    """BED allows spaces between columns, and then more of them in its last."""
    return row if len(row[1]) > 1 or is_comment(row[1][0]) else (row[0], row[1][0].split())


def _place_columns(header: Sequence[str]) -> dict[str, int]:
    keys = list(map(column_key, header))
    matches = {role: [k for k in titles.split() if k in keys] for role, titles in _TITLES.items()}
    return {role: keys.index(held[0]) for role, held in matches.items() if held}


def _names_a_place(row: Sequence[str]) -> bool:
    return _place_columns(row).keys() >= {"chrom", "start"}


def _is_data(row: Sequence[str]) -> bool:
    """A row that starts with a chromosome is data, however damaged. A title has few numbers."""
    if len(row) < 3:
        return len(row) == 2 and parse_name(row[0]).is_main
    if counts_up(row):
        return False
    numbers = sum(number(value) is not None for value in row[1:])
    # A BEDPE's header starts with chrom1 or chr1, and has no number.
    return numbers > 1 or (parse_name(row[0]).is_main and (numbers > 0 or len(row) < 6))


def _main_share(values: Sequence[str]) -> float:
    return sum(parse_name(value).is_main for value in values) / len(values)


def _padded(row: Sequence[str], width: int) -> list[str]:
    return [*row, *[""] * (width - len(row))]
