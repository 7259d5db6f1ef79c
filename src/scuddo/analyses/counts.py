"""The three kinds of value that an analysis can count in a block of cells."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from scipy.sparse import csr_matrix

from scuddo._genome.maps import Array
from scuddo.biology.intervals import Loci


@dataclass(frozen=True)
class Features:
    """A family of features that groups are compared on, such as genes or tiles of the map.

    The features of one `stratum` (features,) share a cell's exposure. There are `strata` in all,
    and those of one fold of the genome are numbered consecutively. `name` is the key under which
    `tally` or `score` returns the family's `FeatureCounts`.

    `exposure` says which contacts the exposure counts: those of all features in the stratum, those
    of the whole genome, or those beside the feature. The last have the feature's own copy number,
    so `analyses.dosage` corrects only the first two kinds.
    """

    name: str
    loci: Loci
    stratum: Array
    strata: int
    exposure: Literal["stratum", "genome", "flanks"] = "flanks"

    def __len__(self) -> int:
        return len(self.stratum)


class PerCell(NamedTuple):
    """A row for each cell, dense (cells, ...) or sparse. `Sums.per_cell` gathers all cells' rows.

    The values are stored in the type that they have, so cast large ones to float16 or float32.
    """

    values: Array | csr_matrix


class Summed(NamedTuple):
    """A dense or sparse array, which `Sums.total` returns added up over all blocks."""

    values: Array | csr_matrix


class FeatureCounts(NamedTuple):
    """`counts` (cells, features) and `exposure` (cells, strata), as `biology.moments` defines them.

    `Sums.moments` returns them added up by group, at any level that has two or more groups.
    """

    features: Features
    counts: csr_matrix
    exposure: Array


Counts = Mapping[str, PerCell | Summed | FeatureCounts]
