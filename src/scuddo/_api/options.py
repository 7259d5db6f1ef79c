"""The keyword arguments of the Python API, for type checkers. A test holds them to the settings."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Protocol, TypedDict

from scuddo._messages.errors import InputError
from scuddo._settings import TABLES, unknown_setting
from scuddo.simulation.settings import SimulateOptions as SimulateOptions

StrPath = str | PathLike[str]


class _Frame(Protocol):
    """A pandas DataFrame, which is not imported for its name alone."""

    @property
    def iloc(self) -> Any: ...


class _Annotated(Protocol):
    """An AnnData."""

    @property
    def obs(self) -> Any: ...


class _Finished(Protocol):
    """A `Result`."""

    @property
    def folder(self) -> Path: ...


TableSource = StrPath | _Frame | _Annotated


class _AnalysisOptions(TypedDict, total=False):
    """The options that a run shares with `describe`."""

    normal_group: str | int | None
    no_copy_number: bool
    no_report: bool
    no_contacts: bool
    threads: int | None
    genes: TableSource | None
    gene_columns: str | None
    known_markers: TableSource | None
    marker_columns: str | None
    marker_tissue: str | None
    expression: TableSource | None
    expression_column: str | None
    reference: StrPath | _Finished | None
    compartment_track: TableSource | None
    track_columns: str | None
    imputed_maps: int | str | None
    imputed_method: Literal["fitted", "diffusion"]
    imputed_chromosomes: str | Sequence[str] | None
    imputed_region: str | None
    imputed_distance: int | str | None
    imputed_cells: TableSource | None


class MethodOptions(_AnalysisOptions, total=False):
    resolution: int | str
    no_qc: bool
    min_contacts: int | None
    min_contacts_per_mb: float
    method: Literal["scuddo", "refined"]
    diagonals: int | None
    dimensions: int
    map_size: int | None
    sigma: float
    kernel_size: int
    mds_dimensions: int
    pca_dimensions: int
    mds_iterations: int
    keep_depth: bool
    keep_doublets: bool
    exact: bool
    landmarks: int | None
    seed: int
    k: int | Sequence[int] | None
    max_k: int
    clusterer: Literal["kmeans", "leiden"]
    cluster_on: Literal["spectral", "embedding"]
    neighbors: int | None
    resamples: int
    covariates: str | Sequence[str] | None
    work_dir: StrPath | None
    clean: bool


class RunOptions(MethodOptions, total=False):
    config: StrPath | None
    metadata: TableSource | None
    id_column: str | None
    label_column: str | None
    batch_column: str | None
    group_column: str | None
    sample_column: str | None
    condition_column: str | None
    control: str | None
    adjust_for: str | Sequence[str] | None
    cells: TableSource | None
    cells_column: str | None
    barcode_map: TableSource | None
    file_version: str | None
    blacklist: TableSource | None
    genome: str | None
    chrom_sizes: StrPath | None
    chromosomes: str | Sequence[str] | None
    format: str | None
    columns: str | Sequence[str] | None
    pair_types: str | Sequence[str] | None
    both_orders: Literal["auto", "once", "twice"]
    max_unpacked_gb: float
    bins: StrPath | None
    input_resolution: int | str | None
    first_bin: int
    chunk_size: int | None
    resume: bool


class DescribeOptions(_AnalysisOptions, total=False):
    input: StrPath | None
    metadata: TableSource | None
    id_column: str | None
    sample_column: str | None
    condition_column: str | None
    control: str | None
    adjust_for: str | Sequence[str] | None
    barcode_map: TableSource | None


def refuse_unknown(options: Mapping[str, Any], declared: type) -> None:
    known = list(declared.__annotations__)
    if unknown := [unknown_setting(name, known) for name in options if name not in known]:
        raise InputError(*unknown)


def tables_as_files(options: Mapping[str, Any], outdir: StrPath) -> dict[str, Any]:
    """The options, with each table that is in memory saved below `outdir`."""
    saved = dict(options)
    if not isinstance(reference := saved.get("reference"), str | PathLike | None):
        if not hasattr(reference, "folder"):
            raise InputError("'reference' must be the folder of a run, or a Result.")
        saved["reference"] = reference.folder
    if hasattr(saved.get("expression"), "var_names"):
        from scuddo.analyses.names.atlas import expression_frame

        column = saved.pop("expression_column", None)
        saved["expression"] = expression_frame(saved["expression"], column)
    for name in TABLES:
        if not isinstance(saved.get(name), str | PathLike | None):
            from scuddo.inputs.sheets.frames import save_frame

            folder = Path(outdir).expanduser().absolute() / "input_tables"
            saved[name] = save_frame(saved[name], name, folder)
    return saved
