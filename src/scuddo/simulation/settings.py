"""The simulator's settings: names, defaults, ranges and help. Light to import, for `--help`."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypedDict


def _setting(default: Any, help: str, *bounds: float) -> Any:
    return field(default=default, metadata={"help": help, "range": bounds})


def _choice(choices: str, help: str) -> Any:
    words = choices.split()
    return field(
        default=words[0], metadata={"help": f"{help} One of: {', '.join(words)}.", "choices": words}
    )


@dataclass(frozen=True, kw_only=True)
class Simulation:
    cells: int = _setting(150, "Number of cells.", 1, 10_000_000)
    types: int = _setting(3, "Number of cell types.", 1, 100)
    depth: int = _setting(
        12_000, "Median contacts of a cell: all its pairs, or those off the diagonal.", 1, 10**7
    )
    depth_spread: float = _setting(0.5, "Standard deviation of the log of depth.", 0, 2)
    noise: float = _setting(0.3, "How much cells of one type differ, from 0 to 1.", 0, 1)
    difference: float = _setting(
        0.05, "Share of compartments and domains that a type changes.", 0, 1
    )
    rare: float = _setting(0.0, "Share of the cells that the last type has; 0 for equal.", 0, 0.5)
    common: float = _setting(
        0.0, "Share that the first type has, falling to --rare in the last; 0 for equal.", 0, 1
    )
    families: int = _setting(1, "Number of families that the types are dealt into.", 1, 100)
    family_difference: float = _setting(
        0.15, "Share of compartments and domains that a family changes.", 0, 1
    )
    doublets: float = _setting(0.0, "Share of the cells that are two cells in one.", 0, 0.5)
    batches: int = _setting(1, "Number of batches.", 1, 100)
    batch_effect: float = _setting(0.1, "Spread of each batch's log bias of a bin.", 0, 2)
    planted: float = _setting(0.0, "Share of contacts put in one region for each type.", 0, 0.5)
    genome: str = _setting("mm10", "Assembly: hg19, hg38, mm9, mm10 or mm39.")
    chromosomes: str | None = _setting(None, "Chromosomes: chr1,chr2. Default: autosomes and X.")
    resolution: str = _setting("1Mb", "Bin size of cells.scool and of planted regions.")
    seed: int = _setting(0, "Seed of every random choice.", 0, 2**31 - 1)
    format: str = _choice(
        "scool pairs cell-pairs", "Bins, pairs in one file, or a file of pairs for each cell."
    )
    order: str = _choice("shuffled position cell", "Pairs: order of the rows of one file.")
    differ: str = _choice(
        "everywhere near far decay domains loops",
        "Pairs: types differ everywhere, below 1 Mb, beyond 10 Mb, in decay with distance, or, at "
        "equal coverage, in domain boundaries or loops.",
    )
    trans: float = _setting(0.15, "Pairs: share that lie between chromosomes.", 0, 0.9)
    droplets: int = _setting(0, "Pairs: number of empty droplets.", 0, 10**9)
    droplet_depth: float = _setting(4.0, "Pairs: mean contacts of an empty droplet.", 1, 10_000)
    genes: int = _setting(0, "Pairs: number of genes, written to genes.bed.", 0, 100_000)
    marker_genes: int = _setting(8, "Pairs: how many of the genes mark each type.", 0, 1000)


def _declared(key: str) -> dict[str, Any]:
    return {each.name: each.metadata[key] for each in fields(Simulation) if each.metadata.get(key)}


RANGES, CHOICES = _declared("range"), _declared("choices")
PAIRS_ONLY = [name for name, help in _declared("help").items() if help.startswith("Pairs:")]


class SimulateOptions(TypedDict, total=False):
    """The same, as keyword arguments for type checkers."""

    cells: int
    types: int
    depth: int
    depth_spread: float
    noise: float
    difference: float
    rare: float
    common: float
    families: int
    family_difference: float
    doublets: float
    batches: int
    batch_effect: float
    planted: float
    genome: str
    chromosomes: str | None
    resolution: str
    seed: int
    format: Literal["scool", "pairs", "cell-pairs"]
    order: Literal["shuffled", "position", "cell"]
    differ: Literal["everywhere", "near", "far", "decay", "domains", "loops"]
    trans: float
    droplets: int
    droplet_depth: float
    genes: int
    marker_genes: int
