"""The simulator's settings: names, defaults, ranges and help. Light to import, for `--help`."""

from dataclasses import dataclass, field, fields
from typing import Any, TypedDict


def _setting(default: Any, help: str, *bounds: float) -> Any:
    return field(default=default, metadata={"help": help, "range": bounds})


@dataclass(frozen=True, kw_only=True)
class Simulation:
    cells: int = _setting(150, "Number of cells.", 1, 10_000_000)
    types: int = _setting(3, "Number of cell types.", 1, 100)
    depth: int = _setting(12_000, "Median off-diagonal contacts of a cell.", 1, 10_000_000)
    depth_spread: float = _setting(0.5, "Standard deviation of the log of depth.", 0, 2)
    noise: float = _setting(0.3, "How much cells of one type differ, from 0 to 1.", 0, 1)
    difference: float = _setting(
        0.05, "Share of compartments and domains that a type changes.", 0, 1
    )
    rare: float = _setting(0.0, "Share of the cells that the last type has; 0 for equal.", 0, 0.5)
    batches: int = _setting(1, "Number of batches.", 1, 100)
    batch_effect: float = _setting(0.1, "Spread of each batch's log bias of a bin.", 0, 2)
    planted: float = _setting(0.0, "Share of contacts put in one region for each type.", 0, 0.5)
    genome: str = _setting("mm10", "Assembly: hg19, hg38, mm9, mm10 or mm39.")
    chromosomes: str | None = _setting(None, "Chromosomes: chr1,chr2. Default: autosomes and X.")
    resolution: str = _setting("1Mb", "Bin size.")
    seed: int = _setting(0, "Seed of every random choice.", 0, 2**31 - 1)


RANGES = {
    each.name: each.metadata["range"] for each in fields(Simulation) if each.metadata["range"]
}


class SimulateOptions(TypedDict, total=False):
    """The same, as keyword arguments for type checkers."""

    cells: int
    types: int
    depth: int
    depth_spread: float
    noise: float
    difference: float
    rare: float
    batches: int
    batch_effect: float
    planted: float
    genome: str
    chromosomes: str | None
    resolution: str
    seed: int
