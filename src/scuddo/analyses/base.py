"""The base class of the analyses, and what its hooks take and return."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from scuddo._genome.maps import Array, Layout
from scuddo._settings import Settings
from scuddo.analyses.cells import CellBlock
from scuddo.analyses.counts import Counts
from scuddo.analyses.sums import Sums
from scuddo.biology.levels import Level
from scuddo.biology.pseudobulk import Pseudobulk, dense_map
from scuddo.biology.study import Study
from scuddo.inputs.opening import Named
from scuddo.outputs.formats.rows import ResultTable
from scuddo.store.annotation import Annotation
from scuddo.store.manifest import Manifest
from scuddo.store.profiles import Model

if TYPE_CHECKING:
    from scuddo.outputs.cells import Kind
    from scuddo.outputs.report.charts import ReportPart
    from scuddo.outputs.report.findings import Findings
    from scuddo.outputs.report.sections.overview import OverviewColumn


class Prepared(NamedTuple):
    """What an analysis took from a file of the user's.

    The `model` of arrays and JSON values is stored with the results, and reaches every later hook
    as `study.annotation.prepared[name]`. `reading` says how the file was read, and starts with its
    name, as do the `notes`, which are warnings.
    """

    model: Model
    reading: str
    notes: Sequence[str] = ()


class PooledMap(NamedTuple):
    """A described group's pseudobulk map at one bin size.

    Attributes
    ----------
    weights
        (bins,): the balancing weights, which are NaN for a bin that was filtered out.
    stem
        The path of the group's files, without a suffix.
    options
        What `Analysis.pool_options` returned.
    kept
        The names of the arrays that `Analysis.pool` returned at finer bin sizes.
    """

    pseudobulk: Pseudobulk
    weights: Array
    stem: Path
    is_coarsest: bool
    options: Mapping[str, Any]
    kept: frozenset[str]

    def dense_maps(self, resolution: int, factor: int = 1) -> dict[str, Array]:
        """Each chromosome's map as `map_N`, with `factor` bins joined; none at other bin sizes."""
        layout = self.pseudobulk.layout
        if layout.resolution != resolution:
            return {}
        return {
            f"map_{chromosome}": dense_map(*pixels, layout.bins[chromosome], factor)
            for chromosome, pixels in enumerate(self.pseudobulk.cis_pixels())
        }


@dataclass
class Description:
    """What an analysis adds to the files that all analyses share.

    Attributes
    ----------
    columns
        Columns of `cells.tsv`: each a type, and a value or None for every kept cell.
    groups
        Entries for each group in `metrics.json`: each a list with a value for every main group.
    summary
        Entries for `description` in `metrics.json`.
    metrics
        Entries for the top level of `metrics.json`.
    serious_warnings
        Warnings that the groups or the findings may be an artefact. They come before `warnings`.
    model
        Arrays and JSON values for `score`, `export`, `report` and later analyses.
    """

    columns: dict[str, tuple["Kind", list[Any]]] = field(default_factory=dict)
    groups: dict[str, list[Any]] = field(default_factory=dict)
    summary: dict[str, Any] = field(default_factory=dict)
    metrics: dict[str, Any] = field(default_factory=dict)
    serious_warnings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    model: Model = field(default_factory=dict)


@dataclass
class AnnDataSlots:
    """What an analysis adds to `scuddo.h5ad`. Rows are in the order of `Study.output_rows`."""

    obsm: dict[str, Any] = field(default_factory=dict)
    uns: dict[str, Any] = field(default_factory=dict)
    X: Any = None
    var: Any = None


class Analysis:
    """One analysis of the groups. A subclass overrides the hooks that it needs.

    The hooks are listed in the order in which they run. Each stage is a process of its own in the
    pipeline, so an instance carries nothing from one stage to the next except its `model`. `tally`,
    `pool` and `score` run on several threads at once, and must not change the instance.

    Attributes
    ----------
    name
        The name under which its counts and its model are stored.
    files
        A glob for each file that it may write. No two results may have the same base name.
    tables
        The tables that become attributes of `Result`, by the name of the attribute.
    analyses
        All analyses of this study, by name.
    model
        The model that `describe` returned, once that has run.
    """

    name: ClassVar[str]
    files: ClassVar[tuple[str, ...]] = ()
    tables: ClassVar[Mapping[str, ResultTable]] = {}

    def __init__(self, study: Study, analyses: Mapping[str, "Analysis"], model: Model) -> None:
        self.study, self.analyses, self.model = study, analyses, model

    @staticmethod
    def check(manifest: Manifest, settings: Settings) -> None:
        """Raise `InputError` if the settings do not fit the user's columns.

        It runs before any contacts are read, if a setting of the describe stage was given.
        """

    @staticmethod
    def prepare(
        files: Mapping[str, Named], annotation: Annotation, layout: Layout, settings: Settings
    ) -> Prepared | None:
        """What it needs of the user's `files`, which are keyed by their settings, if any is its.

        It runs before any contacts are read. `layout` has the chromosomes and bins of those.
        """
        return None

    @staticmethod
    def is_wanted(study: Study) -> bool:
        """Whether the hooks from `extra_levels` to `export` should run."""
        return True

    def extra_levels(self) -> list[Level]:
        """Further groupings of the cells, whose groups each get an `.mcool` file."""
        return []

    def tally(self, cells: CellBlock) -> Counts:
        """What it counts in a block of cells, in the first pass over the contacts."""
        return {}

    def pool_options(self) -> dict[str, Any]:
        """JSON values for `pool`, which runs in a task that has no `Study`."""
        return {}

    @staticmethod
    def pool(pooled: PooledMap) -> dict[str, Array]:
        """The arrays to keep of a group's map. It is called at each bin size, the finest first."""
        return {}

    def describe(self, sums: Sums, out: Path, threads: int) -> Description:
        """Write its files in `out`, from the sums of `tally` and the arrays of `pool`."""
        return Description()

    def score(self, cells: CellBlock) -> Counts:
        """What it counts in a block of cells in the second pass, which can use the `model`."""
        return {}

    def export(self, sums: Sums, out: Path) -> AnnDataSlots:
        """Write the files in `out` that depend on the sums of `score`, and fill its slots."""
        return AnnDataSlots()

    @staticmethod
    def overview(findings: "Findings") -> list["OverviewColumn"]:
        """Its columns in the report's table of groups."""
        return []

    @staticmethod
    def report(findings: "Findings") -> list["ReportPart"]:
        """Its sections and figures. This is also called if the analysis was not wanted."""
        return []

    @staticmethod
    def methods(findings: "Findings") -> list[str]:
        """Its sentences in the report's methods paragraph."""
        return []

    @staticmethod
    def plots() -> Mapping[str, Callable[..., Any]]:
        """Functions that become methods of `Result.plot`. Each takes the `Result` first."""
        return {}
