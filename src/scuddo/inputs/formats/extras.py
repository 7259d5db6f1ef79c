"""Which of a table's other columns hold its counts and its cells, by name and by values.

Where two readings would give different contacts or cells, it stops and offers each as an option.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import product
from typing import NamedTuple

from scuddo._messages.errors import InputError
from scuddo._messages.wording import some
from scuddo.inputs.formats.columns import BARCODE_NAME, COUNT_NAMES, UNUSED, Roles, option
from scuddo.inputs.formats.grid import SMALLEST_BIN
from scuddo.inputs.formats.model import CELL_ROLES, Watched
from scuddo.inputs.formats.values import Column
from scuddo.inputs.sheets.tables import column_key

# Names of columns that hold neither.
_OTHER_NAME = re.compile(
    r"(?:read|q|pair|interval|row|contact)*(?:id|name|index)|unnamed0|x|umi|ub|ur|rx|rule|reads"
    r"|.*(?:strand|mapq|qual|flag|frag|phase|haplo|allele|cigar|type|class|dist|diag|len|size"
    r"|span|prob|balanced|norm|expected|overlap|site|walk|mismatch|matched|gene|anno|colou?r).*"
    r"|(?:seq|sam|pos|chr|chrom|start|end|bin|q|mq|as|xs|nm|md|xa|sa|str|weight)[35]?[12ab](?:id)?"
    r"|(?:read|query|align|algn)(?:start|end)[12]?|nnei\w*|gc|oe|duplicate|dup"
)
_GROUP_NAME = re.compile(r"(?:sample|library|lib|batch|plate|rep|replicate|donor)(?:id|name)?")
_MOST_OPTIONS = 8
# What the formats define, as a number of columns. Only later ones may hold something else.
_DEFINED = {"pairs": 7, "valid_pairs": 12, "juicer_medium": 11, "juicer_long": 16}


class _Is(IntEnum):
    """How far a column is known to have a role. Of counts, the better claim wins."""

    NOT = 0
    MAYBE = 1
    PROBABLY = 2
    NAMED = 3
    SURELY = 4


class Settled(NamedTuple):
    """`watched` columns make no difference so far, and stop the reading if they come to."""

    roles: Roles
    barcodes: bool = False
    watched: Watched = ()


@dataclass
class Extras:
    """`roles` has the loci, and `count` where a layout without a header usually has it.

    `longer` gives more rows of a column, at some cost.
    """

    file: str
    format: str
    roles: Roles
    header: Sequence[str]
    columns: Sequence[Column]
    longer: Callable[[int], Column]

    def settle(self) -> Settled:
        if not self.header and self.format not in ("table", "juicer_short", *_DEFINED):
            return Settled(self.roles)
        roles = [UNUSED if role == "count" else role for role in self.roles]
        free = [c for c in range(len(self.columns)) if roles[c] == UNUSED and self._is_open(c)]
        if "pair_type" not in roles:
            for c in [c for c in free if self._is_pair_type(c)][:1]:
                roles[c] = "pair_type"
                free.remove(c)
        is_named = "cell" in roles or "cell_id" in roles
        cells = {} if is_named else self._cells(free)
        sure = [c for c, claim in cells.items() if claim > _Is.MAYBE]
        if len(sure) > len(CELL_ROLES):
            raise InputError(
                f"{self.file}: {len(sure)} columns look like barcodes, and a cell may have 3. "
                "Join them into one column, named cell."
            )
        for c, role in zip(sure, CELL_ROLES, strict=False):
            roles[c] = role
        count, counts = self._counts([c for c in free if c not in sure])
        if count is not None:
            roles[count] = "count"
        cell_role = CELL_ROLES[min(len(sure), 2)]
        doubts = [c for c, claim in cells.items() if claim == _Is.MAYBE and c != count]
        doubts += [] if is_named or sure else [c for c in counts if self._may_number_cells(c)]
        open_counts = [c for c in counts if len(counts) > 1 or not self.columns[c].is_all(1)]
        open_cells = [c for c in dict.fromkeys(doubts) if len(self.columns[c].distinct) > 1]
        if all(self.columns[c].is_all(1) for c in counts):
            open_counts = []
        if open_counts or open_cells:
            raise self._refusal(roles, open_counts, open_cells, cell_role)
        watched = dict.fromkeys(doubts, cell_role) | dict.fromkeys(counts, "count")
        held = [(c, self.columns[c].values[0], role) for c, role in watched.items()]
        # A library that is sorted by barcode starts as the file of one cell does.
        names = [] if is_named or sure else [c for c in free if c not in watched]
        held += [(c, "", "read_barcode") for c in names if self.columns[c].has_bases_in_names]
        return Settled(tuple(roles), bool(sure), tuple(held))

    def _key(self, c: int) -> str:
        return column_key(self.header[c]) if c < len(self.header) else ""

    def _is_open(self, c: int) -> bool:
        if self.header or self.format == "table" or self.roles[c] == "count":
            return True
        is_read = c == 0 and self.format in ("pairs", "valid_pairs", "juicer_medium")
        is_late = c >= 7 and self.format == "valid_pairs" and self.columns[c].form == "bases"
        return is_read or is_late or c >= _DEFINED.get(self.format, len(self.columns))

    def _is_pair_type(self, c: int) -> bool:
        column = self.columns[c]
        telling = not column.distinct.keys().isdisjoint(("UU", "UR", "RU", "LL", "DD", "NN", ".."))
        return telling and column.form == "pair_type"

    @cached_property
    def _is_binned(self) -> bool:
        held = zip(self.roles, self.columns, strict=False)
        places = [
            n for role, column in held if role[:-1] in ("pos", "start") for n in column.numbers
        ]
        return any(math.gcd(*(n - first for n in places)) % SMALLEST_BIN == 0 for first in (0, 1))

    @cached_property
    def _strands(self) -> list[Column]:
        """The columns of strands, if there are two."""
        strands = [column for column in self.columns if column.is_strand and not column.is_all(1)]
        strands = [column for column in strands if not column.distinct.keys() <= {".", "*"}]
        return strands if len(strands) > 1 else []

    @cached_property
    def _is_reads(self) -> bool:
        """Whether each row is a pair of alignments."""
        named = self.format != "table" or any(column.form == "read" for column in self.columns)
        return not self._is_binned and bool(self._strands) and named

    def _counts(self, free: list[int]) -> tuple[int | None, list[int]]:
        """The column of counts, or else those that may be it."""
        claims = {c: claim for c in free if (claim := self._count_claim(c))}
        best = max(claims.values(), default=_Is.NOT)
        rivals = [c for c, claim in claims.items() if claim == best or best < _Is.NAMED]
        rivals.sort(key=lambda c: -claims[c])
        if best > _Is.MAYBE:
            # Beside raw counts, other numbers are often those counts normalised.
            rivals = [c for c in rivals if self.columns[c].is_whole] or rivals[:1]
            alike = len({tuple(self.columns[c].numbers) for c in rivals}) == 1
            if alike and claims[rivals[0]] == best:
                return rivals[0], []
            rivals += [c for c in claims if claims[c] == best and c not in rivals]
        return None, rivals

    def _count_claim(self, c: int) -> _Is:
        column, key = self.columns[c], self._key(c)
        tier = next((t for t, names in enumerate(COUNT_NAMES) if re.fullmatch(names, key)), None)
        if tier is None and _OTHER_NAME.fullmatch(key):
            return _Is.NOT
        if column.form != "number":
            return _Is.NOT
        if tier == 0:
            return _Is.SURELY
        is_quality = column.is_quality or (column.may_be_quality and not self._is_binned)
        if tier == 1:
            return _Is.MAYBE if is_quality else _Is.NAMED
        is_bedpe = not self.header and self.roles[5:8] == ("end2", UNUSED, UNUSED)
        if tier == 2 or (is_bedpe and c == 7):
            return self._score_claim(column, is_quality)
        if self.roles[c : c + 1] == ("count",):
            return self._usual_claim(column, is_quality)
        has_zeros = 0 in column.numbers and (column.is_all(0) or not self._is_binned)
        if (
            has_zeros
            or column.is_large
            or column.is_row_number
            or (self.header and not key and not c)
        ):
            return _Is.NOT
        if column in self._strands and not self._is_binned:
            return _Is.NOT
        if column.is_quality or (not column.is_whole and not self._is_binned):
            return _Is.NOT
        # Read pairs come with all sorts of numbers. A lone one may still be a count.
        numbers = sum(
            role == UNUSED
            and values.form in ("number", "pair_type")
            and values not in self._strands
            for role, values in zip(self.roles, self.columns, strict=False)
        )
        return _Is.NOT if self._is_reads and numbers > 1 and not self.header else _Is.MAYBE

    def _score_claim(self, column: Column, is_quality: bool) -> _Is:
        if column.is_all(0):
            return _Is.NOT
        if self._is_binned:
            odd = is_quality or column.is_all(1000) or not (column.is_whole or self.header)
            return _Is.MAYBE if odd else _Is.PROBABLY
        if column.is_whole and 0 < min(column.numbers) <= max(column.numbers) < 20:
            return _Is.PROBABLY
        return _Is.NOT if column.is_quality or self._is_reads else _Is.MAYBE

    def _usual_claim(self, column: Column, is_quality: bool) -> _Is:
        if column.is_all(0, 16) and not column.is_all(16) and not self._is_binned:
            return _Is.NOT
        if column.is_quality and sum(other.is_quality for other in self.columns) > 1:
            return _Is.NOT
        odd = 0 in column.numbers or column.is_large
        odd = column.is_row_number or column.is_in_runs or (odd and not self._is_binned)
        return _Is.MAYBE if is_quality or odd else _Is.PROBABLY

    def _cells(self, free: list[int]) -> dict[int, _Is]:
        """The columns that name the cells, or may. Those of libraries come before barcodes."""
        named = [c for c in free if re.fullmatch(BARCODE_NAME, self._key(c))]
        sure = [c for c in named if not (self.columns[c].is_blank and self.longer(c).is_blank)]
        claims = {} if sure else {c: self._cell_claim(c) for c in free}
        claims |= dict.fromkeys(named, _Is.MAYBE)
        if not (sure := sure or [c for c, claim in claims.items() if claim > _Is.MAYBE]):
            return {c: claim for c, claim in claims.items() if claim}
        # One barcode may be two cells, in two libraries.
        groups = {
            c: _Is.SURELY if len(self.columns[c].distinct) > 1 else _Is.MAYBE
            for c in free
            if _GROUP_NAME.fullmatch(self._key(c)) and c not in sure
        }
        return dict(list(groups.items())[:1]) | dict.fromkeys(sure, _Is.SURELY)

    def _cell_claim(self, c: int) -> _Is:
        column, key = self.columns[c], self._key(c)
        if re.fullmatch("|".join(COUNT_NAMES), key) or re.fullmatch(r"umi|u[br]|rx|seq\d?", key):
            return _Is.NOT
        is_other = bool(_OTHER_NAME.fullmatch(key)) and key not in ("id", "name", "index")
        # Read names such as BARCODE:UMI look like barcodes, and recur if reads have many contacts.
        is_read = c == 0 and self.format != "table" and not column.has_duplicates
        is_bases = column.form == "bases" and not (is_read and self.longer(c).has_shared_barcodes)
        if is_bases or (column.form == "cell" and "type" not in key):
            return self._barcode_claim(c)
        if column.has_bases_in_names and column.names_several_cells:
            return _Is.MAYBE
        if _GROUP_NAME.fullmatch(key) and not column.is_blank:
            return _Is.MAYBE
        if is_other or column.form in ("blank", "term", "read", "pair_type"):
            return _Is.NOT
        if column.form == "number":
            is_free = self.roles[c : c + 1] != ("count",) and not self._is_reads
            return _Is.MAYBE if is_free and self._may_number_cells(c) else _Is.NOT
        if column.is_strand or (column.form == "word" and key and key not in ("id", "name")):
            return _Is.NOT
        if not column.has_duplicates:
            column = self.longer(c)
        # SnapATAC2 has its cells first. Other layouts have their reads there.
        if c == 0 and not self.header and (self.format != "table" or column.has_duplicates):
            if not column.has_duplicates:
                return _Is.NOT
            is_sure = self.format == "table" and len(self.columns) <= 6
            return _Is.SURELY if is_sure else _Is.MAYBE
        is_unique = len(column.distinct) >= 0.98 * len(column.values) > 1
        return _Is.NOT if is_unique else _Is.MAYBE

    def _barcode_claim(self, c: int) -> _Is:
        def recurs(column: Column) -> bool:
            if self.columns[c].form == "bases":
                return column.repeats_as_barcodes
            return len(column.distinct) < 0.98 * len(column.values) or len(column.values) == 1

        if recurs(self.columns[c]) or recurs(self.longer(c)):
            return _Is.SURELY
        return _Is.MAYBE if len(self.columns[c].values[0]) <= 32 else _Is.NOT

    def _may_number_cells(self, c: int) -> bool:
        column = self.columns[c]
        if not column.is_whole or column.is_quality or not column.has_duplicates:
            return False
        if column.is_in_runs or len(column.distinct) == 1:
            return not self.header or column.is_in_runs
        return not column.is_strand and (not self.header or bool(self._key(c)))

    def _refusal(
        self, roles: list[str], counts: list[int], cells: list[int], cell_role: str
    ) -> InputError:
        options = []
        for cell, count in product([None, *cells], [*counts, None]):
            reading, meaning = list(roles), []
            if cell is not None:
                in_name = self.columns[cell].has_bases_in_names
                reading[cell] = "read_barcode" if in_name else cell_role
                meaning.append(f"{self._title(cell)} {'holds' if in_name else 'names'} the cells")
            elif cells:
                meaning.append("the file is one cell" if cell_role == "cell" else "it is unused")
            if count is not None:
                reading[count] = "count"
                meaning.append(f"{self._title(count)} counts contacts")
            elif counts:
                meaning.append("each row is one contact")
            if count is None or count != cell:
                options.append(f"If {' and '.join(meaning)}, give {option(reading)}")
        shown = [
            f"{self._title(c)} ({some(list(self.columns[c].distinct)[:3])})"
            for c in sorted({*counts, *cells})
        ]
        problem = f"{self.file}: the file does not settle the meaning of {' and '.join(shown)}."
        return InputError("\n    ".join([problem, *options[:_MOST_OPTIONS]]))

    def _title(self, c: int) -> str:
        return f"column {self.header[c] if self._key(c) else c + 1}"
