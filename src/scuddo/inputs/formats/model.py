"""What every reader gives: a `Source` from the start of a file, then `Batch`es of contacts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError
from scuddo._system.limits import MAX_COUNT
from scuddo.inputs.file_names import cell_and_chromosome, is_between_chromosomes
from scuddo.inputs.genome.sizes import Sizes

COOLERS = ("cool", "mcool", "scool")
# Formats that hold sorted, distinct pixels: those, and the `contacts/` of an earlier run.
PIXEL_STORES = (*COOLERS, "scuddo")
# Formats that give bin numbers and do not say how large a bin is.
NUMBERED = ("per_chromosome", "sci_hic", "bin_numbers", "dense", "matrix_market")
USUAL_BIN_SIZES = tuple(
    1000 * kb
    for kb in (10_000, 5000, 2500, 2000, 1000, 500, 250, 200, 100, 50, 40, 25, 20, 10, 5, 1)
)
HAPLOTYPES = "the two haplotypes of each chromosome are joined, as one chromosome."
UNEVEN_BINS = (
    "its bins are of uneven size, so they cannot be merged into bins of one size. Use a file "
    "with fixed bins, or the contacts that this one was made from."
)

CELL_ROLES = ("cell", "cell2", "cell_id")
# A barcode or a UMI within a read's name, where any mark may set it apart.
BASES_IN_NAME = r"[ACGTN]{6,48}(?:-\d\d?)?"

# Unused columns: each one's index, its only value in the first rows, and the role it might have.
Watched = tuple[tuple[int, str, str], ...]

# The cells wanted of a cooler. None is a file's only cell, or all those of a table.
Wanted = Sequence[str | None]


class NotContactsError(InputError):
    """The file is of no known format. In a folder, it is probably there for another reason."""


class TrackError(NotContactsError):
    """The file is known to be something else, whatever its name says."""


def chromosome_in_name(name: str) -> str:
    """The chromosome of a matrix that does not say, which its file's name must give."""
    if is_between_chromosomes(name):
        raise TrackError(
            f"{name}: is named after two chromosomes. Of matrices without a chromosome column, "
            "only those within one are read."
        )
    if not (parts := cell_and_chromosome(name)):
        raise InputError(
            f"{name}: has no chromosome column, and its name gives none. Name it as cell_chr1.txt."
        )
    return parts[1]


@dataclass(frozen=True)
class Recipe:
    """How to read one file."""

    format: str
    bin_size: int = 0  # 0 where positions are exact, or the bin size is not known yet
    group: str = ""  # in a cooler: the matrix, or the parent of the cells
    columns: tuple[str, ...] = ()  # in a table: each column's role, or "-"
    encoding: str = "utf-8"
    delimiter: str = "\t"
    skip: int = 0  # lines before the first contact
    ragged: bool = False  # whether rows may differ in their unused last columns
    origin: int = 0  # the first position, or the first bin's number
    chromosome: str | None = None  # of a file that holds just one
    order: Sizes = ()  # the chromosomes that genome-wide bin numbers run through
    assumed: bool = False  # whether nothing but `resolution` gave the size of numbered bins
    barcodes: bool = False  # whether a table of just one cell is named after its file
    both_orders: str = "auto"  # whether a contact listed in both orders counts "once" or "twice"
    pair_types: tuple[str, ...] = ()  # those that are contacts, if the user said
    watched: Watched = ()
    in_read_names: tuple[int, ...] = ()  # which runs of bases in a read's name are its barcode
    width: int = 0  # the bins of a matrix that states its shape
    entries: int = 0  # as many as a MatrixMarket file states
    has_loci: bool = False  # whether a dense matrix's header says where each bin is

    @property
    def has_cells(self) -> bool:
        """Whether it is a table whose rows name their cells. Only reading it shows which."""
        return any(role in self.columns for role in CELL_ROLES)


@dataclass(frozen=True)
class Source:
    """What the start of a file shows."""

    recipe: Recipe
    sizes: Sizes = ()
    resolutions: tuple[tuple[int, str], ...] = ()  # each bin size held, with its group
    cells: tuple[str, ...] | None = None  # of a cooler that holds several
    rows: int = 0  # estimated, for each of `cells` or else for the file
    evidence: int = 0  # distinct positions from which a table's bin size was inferred
    refusal: str | None = None  # why its contacts can be counted but not binned
    remarks: tuple[str, ...] = ()
    header: tuple[str, ...] = ()  # a table's names for its columns
    is_sampled: bool = False  # whether there may be rows beyond those that gave `reach`
    # The farthest position seen on each chromosome, and where in the file.
    reach: Mapping[str, tuple[int, str]] = field(default_factory=dict)

    def member(self, index: int | None) -> str | None:
        """A cell's name, as `read_file` takes it."""
        return None if index is None or self.cells is None else self.cells[index]


def stated(record: Recipe | Source) -> dict[str, Any]:
    """The fields that are not at their default."""
    fields = type(record).__dataclass_fields__
    return {name: value for name, value in vars(record).items() if value != fields[name].default}


def tupled(value: Any) -> Any:
    """JSON's lists as tuples."""
    if isinstance(value, dict):
        return {key: tupled(item) for key, item in value.items()}
    return tuple(map(tupled, value)) if isinstance(value, list) else value


class CellIds(Protocol):
    """The cells that a table's rows have named so far."""

    def __len__(self) -> int: ...

    def names(self) -> tuple[list[str], list[str]]:
        """The id of each cell, and remarks on how they were chosen."""


class Batch(NamedTuple):
    """Some contacts. `chrom1` and `chrom2` index `names`, which only grows within a file.

    Positions are 0-based base pairs, or bin numbers in the `NUMBERED` formats. All rows are
    of `cell`, unless `barcodes` has a table's cells so far and each row's number among them.
    """

    cell: str | None
    names: Sequence[str]
    chrom1: Array
    pos1: Array
    chrom2: Array
    pos2: Array
    counts: Array
    where: Callable[[int], str]  # a row's place, for messages
    skipped: Mapping[str, float]  # rows that are no contacts, by reason
    barcodes: tuple[CellIds, Array] | None = None
    remarks: tuple[str, ...] = ()

    def reach(self) -> dict[str, int]:
        """The farthest 1-based position on each chromosome that has a contact."""
        far = np.zeros(len(self.names), np.int64)
        np.maximum.at(far, self.chrom1, self.pos1 + 1)
        np.maximum.at(far, self.chrom2, self.pos2 + 1)
        return {name: end for name, end in zip(self.names, far.tolist(), strict=True) if end}


class Bins(NamedTuple):
    """The chromosome and start of each genome-wide bin."""

    names: tuple[str, ...]
    chrom: Array
    start: Array

    def batch(
        self, cell: str | None, bin1: Array, bin2: Array, counts: Array, where: Callable[[int], str]
    ) -> Batch:
        for ids in (bin1, bin2):
            if len(ids) and (ids.min() < 0 or ids.max() >= len(self.chrom)):
                row = int(np.argmax((ids < 0) | (ids >= len(self.chrom))))
                raise InputError(
                    f"{where(row)}: a bin is not among the {len(self.chrom):,} of the table of "
                    "bins. The two must be of one genome and one resolution."
                )
        check_counts(counts, where)
        chrom, start = self.chrom.take, self.start.take
        return Batch(
            cell, self.names, chrom(bin1), start(bin1), chrom(bin2), start(bin2), counts, where, {}
        )


@lru_cache(maxsize=4)
def even_bins(sizes: Sizes, bin_size: int) -> Bins:
    counts = [-(-size // bin_size) for _, size in sizes]
    chrom = np.repeat(np.arange(len(sizes)), counts)
    first = np.cumsum([0, *counts])[chrom]
    return Bins(tuple(name for name, _ in sizes), chrom, (np.arange(len(chrom)) - first) * bin_size)


def check_counts(counts: Array, where: Callable[[int], str]) -> None:
    if len(counts) and not (counts.min() >= 0 and counts.max() <= MAX_COUNT):
        row = int(np.argmin((counts >= 0) & (counts <= MAX_COUNT)))
        value = float(counts[row])
        fault = "negative" if value < 0 else "NaN" if np.isnan(value) else "too large"
        raise InputError(
            f"{where(row)}: the count {value:g} is {fault}. Give raw counts, not balanced, "
            "log or observed/expected values."
        )
