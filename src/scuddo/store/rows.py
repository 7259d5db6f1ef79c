"""The rows of the tables of findings: markers, names, switches, boundaries and checks."""

from typing import NamedTuple

# A group's number, or the name that the user gave it.
Label = int | str
# BEDPE leaves no field empty.
NONE = "."


class RegionRow(NamedTuple):
    """A row of `markers.bedpe`. The first ten columns are standard BEDPE."""

    chrom1: str
    start1: int
    end1: int
    chrom2: str
    start2: int
    end2: int
    name: str
    score: float
    strand1: str
    strand2: str
    cluster: Label
    rank: int
    distance: int
    log2_fold_change: float
    q_value: float
    detected: float
    detected_rest: float
    genes1: str = NONE
    genes2: str = NONE


class DistanceRow(NamedTuple):
    """A row of `marker_distances.tsv`."""

    cluster: Label
    rank: int
    distance_from: int
    distance_to: int
    score: float
    log2_fold_change: float
    q_value: float
    share: float
    share_rest: float


class GeneRow(NamedTuple):
    """A row of `gene_markers.tsv`."""

    cluster: Label
    rank: int
    gene: str
    chrom: str
    start: int
    end: int
    score: float
    log2_fold_change: float
    q_value: float
    significant: bool
    mean: float
    mean_rest: float
    detected: float
    detected_rest: float


class NameRow(NamedTuple):
    """A row of `cluster_names.tsv`."""

    cluster: Label
    rank: int
    type: str
    suggested: bool
    score: float
    p_value: float
    genes_known: int
    genes_tested: int
    markers: str


class SwitchRow(NamedTuple):
    """A row of `compartment_switches.tsv`."""

    chrom: str
    start: int
    end: int
    cluster: Label
    compartment: str
    value: float
    value_rest: float
    q_value: float
    genes: str


class BoundaryRow(NamedTuple):
    """A row of `boundary_differences.tsv`."""

    chrom: str
    start: int
    end: int
    cluster: Label
    rank: int
    boundary: str
    score: float
    log2_fold_change: float
    q_value: float
    insulation: float
    insulation_rest: float
    genes: str


class HeldOutRow(NamedTuple):
    """A row of `imputed_held_out.tsv`."""

    chrom: str
    diagonal: int
    distance: int
    cells: int
    r_raw: float
    r_imputed: float
