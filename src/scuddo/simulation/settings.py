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
    own_fold: float = _setting(
        0.0, "Strength of each cell's own fold: 0 for none, 2 to 3 as in real cells.", 0, 10
    )
    samples: int = _setting(1, "Number of samples (donors), who vary at random.", 1, 10_000)
    sample_effect: float = _setting(
        0.1, "Standard deviation between samples of the log of a region's contacts.", 0, 0.5
    )
    sample_spread: float = _setting(
        0.3,
        "Standard deviation between samples of the logs of their number of cells, their depth "
        "and each type's abundance.",
        0,
        2,
    )
    conditions: int = _setting(
        1, "Number of conditions that the samples are dealt into, the control included.", 1, 100
    )
    changed_regions: int = _setting(
        0, "Number of regions that each treated condition changes in the first type.", 0, 100_000
    )
    region_change: float = _setting(1.5, "Fold change of contacts in those regions.", 0.1, 10)
    region_size: str = _setting("4Mb", "Side of those regions, rounded up to whole bins.")
    abundance_change: float = _setting(
        1.0, "Fold change of the first type's abundance in treated samples.", 0.01, 100
    )
    clones: int = _setting(0, "Number of clones with changes in copy number.", 0, 22)
    clone_changes: int = _setting(2, "Number of gains and losses that each clone adds.", 0, 22)
    amplicon_copies: int = _setting(20, "Copies of the clones' amplicon; 0 for none.", 0, 200)
    normal: float = _setting(0.25, "Share of the cells that belong to no clone.", 0, 1)
    genome: str = _setting("mm10", "Assembly: hg19, hg38, mm9, mm10 or mm39.")
    chromosomes: str | None = _setting(None, "Chromosomes: chr1,chr2. Default: autosomes and X.")
    resolution: str = _setting("1Mb", "Bin size of cells.scool, regions and segments.")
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
    """The range, choices or help of every setting that declares them."""
    declared = {setting.name: setting.metadata.get(key) for setting in fields(Simulation)}
    return {name: value for name, value in declared.items() if value}


RANGES, CHOICES = _declared("range"), _declared("choices")
PAIRS_ONLY = [name for name, help in _declared("help").items() if help.startswith("Pairs:")]


class SimulateOptions(TypedDict, total=False):
    """The fields of `Simulation` as keyword arguments, for type checkers."""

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
    own_fold: float
    samples: int
    sample_effect: float
    sample_spread: float
    conditions: int
    changed_regions: int
    region_change: float
    region_size: str
    abundance_change: float
    clones: int
    clone_changes: int
    amplicon_copies: int
    normal: float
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
