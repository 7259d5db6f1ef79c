"""Remove covariates and batches, find the groups of cells, and write the tables of results."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo._compute.parallel import single_threaded, thread_map, together
from scuddo._genome.maps import Array
from scuddo._settings import Settings
from scuddo.clustering.batches import harmonise
from scuddo.clustering.best import best_partition
from scuddo.clustering.graph import nearest
from scuddo.clustering.kmeans import by_size, parents_of, renumbered
from scuddo.clustering.partition import Clusterer, neighbour_graph, uses_default_clusterer
from scuddo.clustering.refit import is_refitted, refined_clusters, refit_columns
from scuddo.clustering.selection import score_clusterings, survey
from scuddo.clustering.stability import Stability, stability
from scuddo.clustering.tree.folds import FoldFeatures
from scuddo.clustering.tree.groups import Groups, Tree
from scuddo.embedding.linear import orthonormal_basis, regress_out
from scuddo.embedding.refined.features import Features, combine_axes
from scuddo.inputs.sheets.tables import find_column
from scuddo.outputs.cells import write_tables
from scuddo.outputs.metrics import collect_metrics
from scuddo.outputs.outcome import Outcome, Partition, codes, of_cells
from scuddo.outputs.splits import Source, describe_splits
from scuddo.stages._covariates import design_matrix
from scuddo.stages.plan import check_k
from scuddo.stages.qc import require_cells
from scuddo.store.atomic import write_json
from scuddo.store.clusters import Clusters, save_clusters
from scuddo.store.manifest import MISSING, Manifest, load_manifest
from scuddo.store.quality import Quality, load_quality
from scuddo.store.records import Stored

# With fewer cells, the steps are so short that threads only compete for Python's global lock.
_CELLS_FOR_THREADS = 4000


def cluster(fused: Path, qc: Path, manifest: Path, out: Path, settings: Settings) -> None:
    """Write `clusters.npz`, `metrics.json` and the `.tsv` files of a run.

    Parameters
    ----------
    fused, qc, manifest
        The files `fused.npz`, `qc.npz` and `manifest.json` of the earlier stages.
    out
        The folder to write to.
    settings
        The settings of the cluster stage.
    """
    quality, sheet, stored = load_quality(qc), load_manifest(manifest), Stored(fused, "fused")
    cells, depth = quality.kept, quality.off_diagonal_contacts[quality.order]
    if len(cells) < _CELLS_FOR_THREADS:
        settings = settings.with_threads(1)
    if stored.meta["cells"] != cells:
        raise ValueError("the embedding and the QC file come from different runs")
    if settings.k:
        check_k(settings.k, len(quality.cells))
        require_cells(quality, max(settings.k), f"k = {max(settings.k)}")
    batch_names = of_cells(sheet, sheet.batches(), cells)
    batches = batch_numbers(batch_names) if settings.batch_column else None
    ambient = quality.ambient

    with single_threaded():
        features, uncorrected = Features.from_arrays(stored), stored["embedding"]
        covariates = design_matrix(sheet, cells, features.cycle_shares, settings)
        if covariates is not None:
            uncorrected, features = remove_covariates(
                uncorrected, features, covariates, depth, settings
            )
        uncorrected = uncorrected[quality.twins]
        points = uncorrected if batches is None else harmonise(uncorrected, batches, settings)
        points = points[quality.twins]
        distinct, copies = np.unique(_stand_ins(points, quality), return_inverse=True)
        by_fold = tree_cells(features, distinct, depth, batches, settings, covariates)
        max_groups = None if settings.k else settings.max_k
        tree, graph = together(
            lambda: Tree(by_fold, max_groups, settings.seed, settings.workers),
            lambda: neighbour_graph(points, settings, settings.workers),
            settings.workers,
        )
        best, ks = None, settings.k
        if not ks:
            columns = refit_columns(features, depth, settings)[distinct]
            best = best_partition(tree, columns, by_fold.batches, max_groups, settings.seed)
            ks = (int(best.groups.cluster.max()) + 1,)
        clusterer = Clusterer(points, max(ks), settings, graph, eigengap=bool(settings.k))
        is_from_tree = best is not None and (ks == (1,) or uses_default_clusterer(settings))
        # Ambient barcodes resemble each other, and must not take one of the k clusters.
        is_apart = ambient.any() and not is_from_tree and max(ks) <= len(distinct)
        of_cells_alone = Clusterer(points[distinct], max(ks), settings) if is_apart else None

        def groups_for(k: int) -> Groups:
            if best and is_from_tree:
                return best.groups
            tested, data = tree.groups.cluster, (points, features, depth, batches, settings)
            if of_cells_alone:
                labels = refined_clusters(of_cells_alone(k).labels, tested, *data, distinct)[copies]
            else:
                labels = refined_clusters(clusterer(k).labels, tested[copies], *data)
            return tree.test_clusters(by_size(labels[distinct]))

        by_k = dict(zip(ks, thread_map(groups_for, ks, settings.workers), strict=True))
        assigned = tree.assignments(by_k[ks[0]]).take(copies)
        by_k = {k: groups.take(copies) for k, groups in by_k.items()}
        labels = {k: groups.cluster for k, groups in by_k.items()}
        if ks == (1,):
            stable = {1: Stability(1.0, np.ones(len(cells)))}
        elif is_from_tree and settings.method != "refined":
            # The published V had no part in these clusters, and may not show them.
            stable = stability(tree.coordinates()[copies], labels, settings)
        else:
            stable = stability(points[distinct[copies]], labels, settings)
        groups, doublet = by_k[ks[0]], tree.doublet[copies] & ~ambient
        held_out = parents_of(assigned.state, groups.subcluster)[assigned.held_out]
        continua = tree.continua(near_share=features.cycle_shares[distinct, 0])

        clusters = Clusters(
            cells=cells,
            labels=of_cells(sheet, sheet.labels(), cells),
            batches=batch_names,
            cluster=groups.cluster + 1,
            subcluster=groups.subcluster + 1,
            state=assigned.state + 1,
            doublet=doublet,
            excluded=(doublet | ambient) & (not settings.keep_doublets),
            held_out=groups.parents[held_out] + 1,
            held_out_sub=held_out + 1,
            held_out_state=assigned.held_out + 1,
            supported=bool(groups.gap_group.any() or not groups.cluster.any()),
            stability=stable[ks[0]].cells[quality.twins],
            embedding=points,
            spectral=clusterer.spectral(ks[0])[quality.twins],
            graph_data=clusterer.graph.data,
            graph_indices=clusterer.graph.indices,
            graph_indptr=clusterer.graph.indptr,
            fold_cuts=quality.fold_cuts,
        )
        sources = _sources(sheet, cells, settings)
        outcome = Outcome(
            manifest=sheet,
            quality=quality,
            fused=stored.meta,
            uncorrected=uncorrected if settings.batch_column else None,
            clusterer=clusterer,
            clusters=clusters,
            by_k={k: Partition(by_k[k], stable[k]) for k in ks},
            k_scores=(score_clusterings if settings.k else survey)(clusterer, labels, stable),
            group_count=best.group_count if best else tree.group_count,
            sources=sources,
            splits=describe_splits(groups, ~clusters.excluded, depth, sources),
            confidence=np.where(ambient, 0, assigned.confidence),
            doublet_score=np.where(ambient, 0, tree.doublet_score[copies]),
            continua=[continuum.take(np.where(ambient, -1, copies)) for continuum in continua],
        )
        metrics = collect_metrics(outcome, settings)
    save_clusters(out / "clusters.npz", clusters)
    metrics["columns"] = write_tables(outcome, out)
    write_json(out / "metrics.json", metrics)


def _stand_ins(points: Array, quality: Quality) -> Array:
    """For each cell, the one that represents it in the tree, which is usually itself.

    Copies of a cell would repeat its noise in every fold, so the first stands for all. Ambient
    barcodes would fill the gaps between types, so each follows the cell that is nearest in V.
    """
    if not quality.ambient.any():
        return quality.twins
    cells = np.flatnonzero(~quality.ambient)
    closest = cells[nearest(points, cells, 1)[:, 0]]
    stand_ins: Array = quality.twins[np.where(quality.ambient, closest, np.arange(len(points)))]
    return stand_ins


def remove_covariates(
    embedding: Array, features: Features, covariates: Array, depth: Array, settings: Settings
) -> tuple[Array, Features]:
    """V and the features, with the `covariates` (cells, columns) regressed out.

    The rows of the refined V have unit length, which is not linear in the covariates' effects. That
    V is therefore computed again from the adjusted axes.
    """
    basis = orthonormal_basis(covariates - covariates.mean(axis=0))
    features = features.adjusted_for(basis)
    if settings.method == "refined":
        axes, dimensions = (features.axes, features.decay), embedding.shape[1]
        return combine_axes(*axes, depth, dimensions, keep_depth=settings.keep_depth), features
    return regress_out(embedding, basis), features


def batch_numbers(batches: Sequence[str | None] | None) -> Array | None:
    """A number for each cell's batch, or None if there is one batch, or one for each cell."""
    return codes(batches) if batches and 1 < len(set(batches)) < len(batches) else None


def _sources(manifest: Manifest, cells: list[str], settings: Settings) -> list[Source]:
    """The cells' batches, libraries and samples, as far as they are known and differ."""
    # Our own column of input files is called `scuddo_library` if the user has a `library` too.
    wanted = [
        ("batch", manifest.batch_column),
        ("library", "library"),
        ("library", "scuddo_library"),
        ("sample", manifest.settings.get("sample_column")),
    ]
    corrected = [settings.batch_column, *(settings.covariates or ())]
    corrected_columns = {find_column(manifest.columns, name) for name in corrected if name}
    sources: list[Source] = []
    for kind, name in wanted:
        if not (column := name and find_column(manifest.columns, name)):
            continue
        values = [None if value in MISSING else value for value in manifest.columns[column]]
        numbers = batch_numbers(of_cells(manifest, values, cells))
        if numbers is not None and not any(np.array_equal(numbers, s.numbers) for s in sources):
            sources.append(Source(kind, column, numbers, column in corrected_columns))
    return sources


def tested_clusters(
    features: Features, depth: Array, batches: Array | None, settings: Settings
) -> Array:
    """The clusters (cells,) that gaps separate, if `refined_clusters` uses them, or else zeros."""
    if not is_refitted(settings):
        return np.zeros(len(depth), int)
    cells = tree_cells(features, np.arange(len(depth)), depth, batches, settings)
    return Tree(cells, None, settings.seed).groups.cluster


def tree_cells(
    features: Features,
    rows: Array,
    depth: Array,
    batches: Array | None,
    settings: Settings,
    covariates: Array | None = None,
) -> FoldFeatures:
    """The cells `rows` in the form that `Tree` takes. The other arrays cover all cells."""
    return FoldFeatures(
        source=lambda chosen, fold: features.take(chosen, [fold]),
        profile_width=features.profiles[0].shape[1],
        rows=rows,
        depth=np.ones(len(rows)) if settings.keep_depth else depth[rows],
        strength=np.ones(len(rows)),
        batches=None if batches is None else renumbered(batches[rows]),
        user_covariates=None if covariates is None else covariates[rows],
    )
