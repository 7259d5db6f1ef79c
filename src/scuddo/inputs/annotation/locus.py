"""A gene or a transcript, as a row of an annotation gives it."""

from dataclasses import dataclass

LONGEST_NAME = 200


@dataclass(slots=True)
class Locus:
    """Loci with one `gene_id` are one gene. `start` counts from 0, and `end` is left out."""

    chromosome: str
    start: int
    end: int
    symbol: str
    gene_id: str
    strand: str
    biotype: str = ""
