"""The clustering, in memory and as `clusters.npz`."""

from dataclasses import dataclass
from pathlib import Path

from scuddo._genome.maps import Array
from scuddo.store.records import load_fields, save_fields


@dataclass(frozen=True)
class Clusters:
    """The kept cells, in QC's order, under the first or the chosen k.

    `cluster` counts from 1. `embedding` is V after any batch correction, and `spectral` is C.
    The neighbour graph is in CSR form. `labels` and `batches` have None for a cell without one.

    `subcluster` is nested in `cluster`, and `state` in that. Both count from 1 too. A `doublet` has
    the numbers of the groups that it resembles most, but is not their member if it is `excluded`.
    The same goes for an ambient barcode, which QC marks.
    The three `held_out` (folds, cells) are each cell's groups as assigned without one fold of the
    genome. `fold_cuts` says where those folds meet, and is None for the default folds, which are
    the only ones before release 0.4. `supported` is True if a gap separates any of the clusters, or
    if there is only one.
    """

    cells: list[str]
    labels: list[str | None] | None
    batches: list[str | None] | None
    cluster: Array
    subcluster: Array
    state: Array
    doublet: Array
    excluded: Array
    held_out: Array
    held_out_sub: Array
    held_out_state: Array
    supported: bool
    stability: Array
    embedding: Array
    spectral: Array
    graph_data: Array
    graph_indices: Array
    graph_indptr: Array
    fold_cuts: list[int] | None = None


def save_clusters(path: Path, clusters: Clusters) -> Path:
    return save_fields(path, "clusters", vars(clusters))


def load_clusters(path: Path) -> Clusters:
    return Clusters(**load_fields(path, "clusters"))
