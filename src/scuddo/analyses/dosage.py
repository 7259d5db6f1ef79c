"""How many contacts the copy number of a feature's loci leads one to expect."""

from scuddo._genome.maps import Array
from scuddo.analyses.base import Analysis
from scuddo.analyses.counts import Features


def expected_dosage(analysis: Analysis, features: Features, cells: Array) -> Array | None:
    """The factor (features,) by which copy number scales each feature's share in these cells.

    `cells` (kept cells,) is a mask. The result is None if there is nothing to correct for, which
    is always so as long as no analysis estimates copy number.
    """
    return None
