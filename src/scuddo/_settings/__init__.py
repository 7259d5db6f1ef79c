"""Every setting, declared once: name, type, default, range, help and the stages that read it.

The command line, YAML, the Python API and `nextflow_schema.json` are all made from this.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

from scuddo._messages.errors import InputError, Problems
from scuddo._settings import values
from scuddo._system.machine import available_cores

# Up to this many cells every cell is a landmark, so the embedding is exact.
EXACT_CELLS = 3000
DEFAULT_LANDMARKS = 2000
USUAL_BIN_SIZE = 1_000_000
# What the refined method asks of a cell where the barcodes have no knee.
USUAL_MIN_CONTACTS = 300

INPUT, QC, METHOD, CLUSTER, RUN = "Input", "Quality control", "Method", "Clustering", "Running"
DESCRIBE, CONDITIONS, IMPUTED = "Describing clusters", "Comparing conditions", "Imputed maps"
# The stages of a setting that an analysis reads. It is checked early, and travels in the manifest.
_FOR_ANALYSES = "plan manifest describe"


@dataclass(frozen=True)
class Spec:
    """What is declared about one setting."""

    group: str
    parse: values.Parser
    help: str
    stages: tuple[str, ...]
    default: Any = None
    by_method: Mapping[str, Any] | None = None
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()
    is_path: bool = False
    names_columns: bool = False

    def convert(self, value: Any) -> Any:
        result = self.parse(value)
        if self.low is not None and result < self.low:
            raise ValueError(f"must be at least {self.low}.")
        if self.high is not None and result > self.high:
            raise ValueError(f"must be at most {self.high}.")
        return result


def _setting(group: str, parse: values.Parser, help: str, stages: str = "", **more: Any) -> Any:
    spec = Spec(group, parse, help, tuple(stages.split()), **more)
    return field(metadata={"spec": spec})


def _choice(group: str, choices: str, help: str, stages: str) -> Any:
    """A setting with fixed values, of which the first is the default."""
    names = tuple(choices.split())
    return _setting(group, values.one_of(*names), help, stages, default=names[0], choices=names)


def _path(help: str, stages: str = "", group: str = INPUT, **more: Any) -> Any:
    return _setting(group, values.text, help, stages, is_path=True, **more)


def _flag(group: str, help: str, stages: str = "") -> Any:
    return _setting(group, values.flag, help, stages, default=False)


@dataclass(frozen=True, slots=True, repr=False, eq=False)
class Settings:
    """Checked settings. Make them with `parse_settings`."""

    input: str | None = _path("Samplesheet, folder, quoted glob, or a file of many cells.")
    metadata: str | None = _path("Table or .h5ad with a row for each cell, joined on the cell id.")
    id_column: str | None = _setting(
        INPUT, values.text, "The metadata's column of cell ids. Default: detected.", "plan manifest"
    )
    label_column: str | None = _setting(
        INPUT,
        values.text,
        "Column of known cell types, used for scoring only. Default: 'label', if there is one.",
        "plan manifest",
    )
    cells: str | None = _path("Keep only the cells in this list, barcodes.tsv.gz or table.")
    cells_column: str | None = _setting(
        INPUT, values.text, "The column of cell ids in --cells. Default: detected.", "plan qc"
    )
    barcode_map: str | None = _path(
        "Table that pairs each Hi-C barcode with that of another assay in --metadata or --cells."
    )
    file_version: str | None = _setting(
        INPUT,
        values.text,
        "Where a cell has several files, the one to read, such as clean or raw.",
        "plan qc",
    )
    blacklist: str | None = _path(
        "BED file of regions, or BEDPE of pairs of regions, whose contacts are dropped."
    )
    genome: str | None = _setting(
        INPUT,
        values.text,
        "Assembly: hg19, hg38, mm9, mm10 or mm39. Not needed if the files carry their sizes.",
        "plan",
    )
    chrom_sizes: str | None = _path("Table of chromosome names and lengths, for any other genome.")
    chromosomes: tuple[str, ...] | None = _setting(
        INPUT,
        values.items,
        "Chromosomes to use: chr1,chr2, or main, or all. Default: autosomes and X.",
        "plan",
    )
    resolution: int | str = _setting(
        INPUT,
        values.resolution,
        "Bin size: 1Mb, 500kb or 500000. With auto, refined uses every scale that the input has.",
        "plan count impute embed place fuse cluster",
        by_method={"scuddo": USUAL_BIN_SIZE, "refined": values.AUTO},
    )
    input_resolution: int | None = _setting(
        INPUT,
        values.base_pairs,
        "Bin size of files that give only bin numbers. Default: the resolution.",
        "plan",
        low=1,
    )
    first_bin: int = _setting(
        INPUT,
        values.integer,
        "Number of the first bin, in files that give only bin numbers.",
        "plan",
        default=0,
        low=0,
        high=1,
    )
    bins: str | None = _path("HiC-Pro's BED file of bins, if it is not beside the matrices.")
    format: str = _choice(
        INPUT,
        "auto cool mcool scool hic pairs con juicer_short juicer_medium juicer_long valid_pairs "
        "hicpro sci_hic per_chromosome higashi bandnorm binned table dense ncc matrix_market",
        "Format of the contact files.",
        "scan",
    )
    columns: tuple[str, ...] | None = _setting(
        INPUT,
        values.items,
        "Columns of a contact table, such as chrom1,pos1,chrom2,pos2. Default: detected.",
        "scan",
    )
    pair_types: tuple[str, ...] | None = _setting(
        INPUT,
        values.items,
        "Pair types that are contacts, such as UU,UR,RU. Default: those with both sides mapped.",
        "scan",
    )
    both_orders: str = _choice(
        INPUT,
        "auto once twice",
        "Whether a contact that is listed in both orders counts once or twice.",
        "scan",
    )
    max_unpacked_gb: float = _setting(
        INPUT,
        values.number,
        "Most gigabytes that an archive may unpack to.",
        "unpack",
        default=500.0,
        low=0,
    )

    no_qc: bool = _flag(QC, "Keep every cell that has a contact.", "count qc")
    min_contacts: int | None = _setting(
        QC,
        values.integer,
        "Drop cells with fewer off-diagonal contacts. The refined method takes the knee of the "
        f"barcodes, or else {USUAL_MIN_CONTACTS}.",
        "count qc",
        by_method={"scuddo": 5000, "refined": None},
        low=0,
    )
    min_contacts_per_mb: float = _setting(
        QC,
        values.number,
        "Drop cells in which a chromosome has fewer off-diagonal contacts per Mb.",
        "qc",
        by_method={"scuddo": 1.0, "refined": 0.0},
        low=0,
    )

    method: str = _choice(
        METHOD,
        "scuddo refined",
        "The published method, or the one built for shallow and uneven cells.",
        "count qc impute embed place fuse cluster",
    )
    diagonals: int | None = _setting(
        METHOD,
        values.integer,
        "Farthest diagonal used (zeta). The refined method takes them all.",
        "impute place",
        by_method={"scuddo": 25, "refined": None},
        low=0,
    )
    dimensions: int = _setting(
        METHOD,
        values.integer,
        "Dimensions of the embedding V (epsilon).",
        "fuse",
        by_method={"scuddo": 5, "refined": 20},
        low=1,
        high=1000,
    )
    map_size: int | None = _setting(
        METHOD,
        values.integer,
        "Side r of the resized maps (scuddo only). Default: the mean bin count.",
        "impute place",
        low=2,
        high=30_000,
    )
    sigma: float = _setting(
        METHOD,
        values.number,
        "Standard deviation of the Gaussian, in bins.",
        "impute place impute_maps",
        default=0.5,
        low=0,
        high=50,
    )
    kernel_size: int = _setting(
        METHOD,
        values.integer,
        "Side of the Gaussian kernel; odd.",
        "impute place impute_maps",
        default=9,
        low=1,
        high=101,
    )
    mds_dimensions: int = _setting(
        METHOD,
        values.integer,
        "Dimensions p of each diagonal's MDS (scuddo only).",
        "embed",
        default=30,
        low=1,
        high=1000,
    )
    pca_dimensions: int = _setting(
        METHOD,
        values.integer,
        "Components q kept of each diagonal (scuddo only).",
        "fuse",
        default=5,
        low=1,
        high=1000,
    )
    mds_iterations: int = _setting(
        METHOD,
        values.integer,
        "Most iterations of each MDS (scuddo only).",
        "embed fuse",
        default=300,
        low=0,
    )
    keep_depth: bool = _flag(
        METHOD,
        "Do not regress out sequencing depth, for when it is biology (refined only).",
        "fuse cluster",
    )
    exact: bool = _flag(
        METHOD, "Never use landmarks. Time and memory grow with the square of the cells.", "qc"
    )
    landmarks: int | None = _setting(
        METHOD,
        values.integer,
        "Embed this many cells exactly, and place the rest against them. "
        f"Default: {DEFAULT_LANDMARKS} once there are over {EXACT_CELLS} cells.",
        "qc",
        low=10,
    )
    seed: int = _setting(
        METHOD,
        values.integer,
        "Seed of every random choice.",
        "impute_maps qc cluster",
        default=0,
        low=0,
        high=2**31 - 1,
    )

    k: tuple[int, ...] | None = _setting(
        CLUSTER,
        values.cluster_counts,
        "Number of clusters, or several: 3,4,5. Default: chosen from the data.",
        "cluster",
    )
    max_k: int | None = _setting(
        CLUSTER,
        values.integer,
        "Most clusters, and most subclusters, when the data choose. Default: no ceiling.",
        "cluster",
        low=2,
    )
    keep_doublets: bool = _flag(
        CLUSTER, "Keep doublets and ambient barcodes in markers and maps.", "cluster"
    )
    clusterer: str = _choice(CLUSTER, "kmeans leiden", "Clustering algorithm.", "cluster")
    cluster_on: str = _choice(
        CLUSTER,
        "spectral embedding",
        "Run k-means on the spectral embedding C, or on V directly.",
        "cluster",
    )
    neighbors: int | None = _setting(
        CLUSTER,
        values.integer,
        "Neighbours of each cell in the graph. The scuddo method takes ceil(ln cells).",
        "cluster",
        by_method={"scuddo": None, "refined": 15},
        low=1,
    )
    resamples: int = _setting(
        CLUSTER,
        values.integer,
        "Resamples behind the stability scores.",
        "cluster",
        default=20,
        low=2,
        high=1000,
    )
    batch_column: str | None = _setting(
        CLUSTER,
        values.text,
        "Column of batches to correct for, with Harmony.",
        "plan manifest cluster",
    )
    covariates: tuple[str, ...] | None = _setting(
        CLUSTER,
        values.column_names,
        "Columns of the metadata to regress out, numbers or categories, or cell_cycle: sex,age.",
        "plan manifest cluster",
    )

    genes: str | None = _path("Genes to score, as GTF, GFF3, BED or a table.", group=DESCRIBE)
    gene_columns: str | None = _setting(
        DESCRIBE,
        values.text,
        "Columns of --genes, such as name=symbol,start=2. Default: detected.",
        "plan",
    )
    known_markers: str | None = _path(
        "Table of types and their genes, from which a name is suggested for each cluster.",
        group=DESCRIBE,
    )
    marker_columns: str | None = _setting(
        DESCRIBE,
        values.text,
        "Columns of --known-markers, such as type=cluster,gene=symbol. Default: detected.",
        "plan",
    )
    marker_tissue: str | None = _setting(
        DESCRIBE, values.text, "Use only this tissue's rows of --known-markers.", "plan"
    )
    expression: str | None = _path(
        "RNA reference from which the groups are named: an .h5ad, or a table of genes by types.",
        group=DESCRIBE,
    )
    expression_column: str | None = _setting(
        DESCRIBE,
        values.text,
        "The column of cell types in --expression. Default: detected.",
        "plan",
    )
    reference: str | None = _path(
        "Folder of a finished run, whose groups are transferred to these cells.",
        "qc",
        group=DESCRIBE,
    )
    compartment_track: str | None = _path(
        "bedGraph that is high in A compartments, such as CpG density. Default: gene density.",
        group=DESCRIBE,
    )
    track_columns: str | None = _setting(
        DESCRIBE,
        values.text,
        "Columns of --compartment-track, such as value=GC. Default: detected.",
        "plan",
    )
    group_column: str | None = _setting(
        DESCRIBE,
        values.text,
        "Column of your own groups, to describe in place of the clusters.",
        "plan manifest",
    )
    normal_group: str | None = _setting(
        DESCRIBE,
        values.text,
        "The described group whose cells are the baseline for copy number.",
        _FOR_ANALYSES,
    )
    no_copy_number: bool = _flag(
        DESCRIBE, "Do not estimate copy number, or correct markers for it.", _FOR_ANALYSES
    )

    sample_column: str | None = _setting(
        CONDITIONS,
        values.text,
        "Column of biological replicates, such as donors. Tests then treat samples, not cells, "
        "as replicates.",
        _FOR_ANALYSES,
        names_columns=True,
    )
    condition_column: str | None = _setting(
        CONDITIONS,
        values.text,
        "Column of conditions to compare within each group. A numeric column gives a slope.",
        _FOR_ANALYSES,
        names_columns=True,
    )
    control: str | None = _setting(
        CONDITIONS, values.text, "The condition that the others are compared with.", _FOR_ANALYSES
    )
    adjust_for: tuple[str, ...] | None = _setting(
        CONDITIONS,
        values.column_names,
        "Columns to adjust the comparison for: sex,batch, or the donor in a paired design.",
        _FOR_ANALYSES,
        names_columns=True,
    )

    imputed_maps: int | None = _setting(
        IMPUTED,
        values.base_pairs,
        "Write every kept cell's imputed map to imputed.scool, in bins of this size.",
        "impute_maps",
    )
    imputed_method: str = _choice(
        IMPUTED,
        "fitted diffusion",
        "A mixture that is fitted to the contacts, or the published method's diffusion.",
        "impute_maps",
    )
    imputed_chromosomes: tuple[str, ...] | None = _setting(
        IMPUTED, values.items, "Impute only these chromosomes: chr1,chr2.", "impute_maps"
    )
    imputed_region: str | None = _setting(
        IMPUTED, values.text, "Impute only this region: chr1:60Mb-75Mb.", "impute_maps"
    )
    imputed_distance: int | None = _setting(
        IMPUTED, values.base_pairs, "Impute only up to this distance: 5Mb.", "impute_maps"
    )
    imputed_cells: str | None = _path("Impute only the cells in this list.", group=IMPUTED)

    outdir: str = _path("Folder for the results.", group=RUN, default="results")
    work_dir: str | None = _path(
        "Folder for work files, such as on a scratch disk. Default: hidden in the results.",
        group=RUN,
    )
    clean: bool = _flag(RUN, "Remove the work files once the run has succeeded.")
    no_report: bool = _flag(RUN, "Skip the MultiQC report and the plots.")
    no_contacts: bool = _flag(
        RUN,
        "Leave contacts/ out of the results. Describing them again then needs the input.",
        _FOR_ANALYSES,
    )
    threads: int | None = _setting(
        RUN, values.integer, "Cores to use. Default: all that are available.", low=1, high=1024
    )
    chunk_size: int | None = _setting(
        RUN,
        values.integer,
        "Cells in one stored chunk. Default: follows the size of the files.",
        "plan",
        low=1,
    )
    resume: bool = _flag(RUN, "Reuse finished stages whose inputs and settings are unchanged.")

    def as_dict(self) -> dict[str, Any]:
        """The settings that this object holds, as JSON values."""
        held = {name: getattr(self, name) for name in SPECS if hasattr(self, name)}
        return {name: list(v) if isinstance(v, tuple) else v for name, v in held.items()}

    def for_stage(self, stage: str, threads: int | None = None) -> "Settings":
        """Only the settings declared for `stage`, and `threads`.

        Reading any other raises `AttributeError`, so no stage can depend on a setting that is
        missing from its cache key.
        """
        view = object.__new__(Settings)
        for name in stage_settings(stage):
            object.__setattr__(view, name, getattr(self, name))
        object.__setattr__(view, "threads", threads or self.threads)
        return view

    def with_threads(self, threads: int) -> "Settings":
        """The settings that this object holds, for another number of threads."""
        view = object.__new__(Settings)
        for name in filter(partial(hasattr, self), SPECS):
            object.__setattr__(view, name, threads if name == "threads" else getattr(self, name))
        return view

    @property
    def bin_size(self) -> int:
        """The resolution in base pairs. Under auto, that of QC and of the pooled `.cool` files."""
        return self.resolution if isinstance(self.resolution, int) else USUAL_BIN_SIZE

    def bin_size_from(self, stored: int) -> int:
        """`bin_size` for input in bins of `stored`. Under auto, their nearest multiple to it."""
        if self.resolution != values.AUTO:
            return self.bin_size
        return max((self.bin_size + stored // 2) // stored, 1) * stored

    @property
    def multiscale(self) -> bool:
        return self.resolution == values.AUTO and self.method == "refined"

    @property
    def workers(self) -> int:
        """`threads`, or else the number of cores that this process may use."""
        return self.threads or available_cores()


SPECS: dict[str, Spec] = {setting.name: setting.metadata["spec"] for setting in fields(Settings)}
# The settings that name a file of the user's, beside the input.
TABLES = [n for n, spec in SPECS.items() if spec.is_path and spec.group != RUN and n != "input"]
# For `scuddo describe`: the settings that name the groups, and those of the annotation.
LABELLING = ("metadata", "group_column", "id_column", "barcode_map")
# The files of the annotation, each with the settings that say how that very file is read.
ANNOTATION_FILES = {
    "genes": ("gene_columns",),
    "known_markers": ("marker_columns", "marker_tissue"),
    "compartment_track": ("track_columns",),
    "expression": ("expression_column",),
    "reference": (),
}
ANNOTATING = tuple(name for file, more in ANNOTATION_FILES.items() for name in (file, *more))


def describe_settings() -> list[str]:
    """Names of the settings that `scuddo describe` takes, but for the copy of the input."""
    imputing = [name for name, spec in SPECS.items() if spec.group == IMPUTED]
    return [*LABELLING, *ANNOTATING, *stage_settings("describe"), *imputing, "no_report", "threads"]


def stage_settings(stage: str) -> list[str]:
    """Names of the settings that `stage` reads."""
    return [name for name, spec in SPECS.items() if stage in spec.stages]


def setting_name(key: object) -> str:
    """`--Label-Column` and `label_column` name one setting."""
    return "_".join(str(key).strip().lstrip("-").lower().replace("-", " ").split())


def unknown_setting(name: str, known: list[str] | None = None) -> str:
    return f"Unknown setting '{name}'.{values.suggestion(name, known or [*SPECS, 'config'])}"


def parse_settings(given: Mapping[str, Any]) -> Settings:
    """Check and convert settings from any source. `None` and empty text mean the default."""
    problems = Problems()
    chosen: dict[str, Any] = {}
    for key, value in given.items():
        name = setting_name(key)
        if name not in SPECS:
            problems.add(unknown_setting(name))
        elif value is not None and str(value).strip():
            try:
                chosen[name] = SPECS[name].convert(value)
            except ValueError as error:
                problems.add(f"Invalid value '{value}' for '{name}': {error}")
    if chosen.get("exact") and chosen.get("landmarks"):
        problems.add("'exact' and 'landmarks' exclude each other. Give one of them.")
    if chosen.get("imputed_region") and chosen.get("imputed_chromosomes"):
        problems.add(
            "'imputed_region' and 'imputed_chromosomes' exclude each other. Give one of them."
        )
    asked = [n for n, v in chosen.items() if SPECS[n].group == IMPUTED and v != SPECS[n].default]
    if asked and "imputed_maps" not in asked and not problems.found:
        problems.add(f"'{asked[0]}' needs 'imputed_maps'. Add a bin size: --imputed-maps 100kb.")
    if chosen.get("kernel_size", 1) % 2 == 0:
        problems.add(f"Invalid value '{chosen['kernel_size']}' for 'kernel_size': must be odd.")
    if problems.found:
        raise InputError(*problems.found)
    method = chosen.get("method", SPECS["method"].default)
    defaults = {
        name: spec.by_method[method] if spec.by_method else spec.default
        for name, spec in SPECS.items()
    }
    return Settings(**(defaults | chosen))
