"""What rests on every cell's scores: the AnnData, and compartments and boundaries that differ."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd
from scipy.sparse import csr_matrix

from scuddo._compute.parallel import ahead, single_threaded
from scuddo._compute.scratch import large_zeros
from scuddo._genome.folds import fold_of
from scuddo._genome.maps import Array, Layout
from scuddo._version import __version__
from scuddo.biology import compartments
from scuddo.biology.boundaries import Boundaries, differing_boundaries
from scuddo.biology.study import Study
from scuddo.biology.switches import add_scores, compartment_switches
from scuddo.outputs.formats.h5ad import categorical, frame, storable, write_h5ad
from scuddo.outputs.formats.tracks import bins_of
from scuddo.outputs.formats.tsv import read_table
from scuddo.outputs.marker_rows import GeneFinder, boundary_rows
from scuddo.outputs.markers import write_rows
from scuddo.outputs.run_files import RunFiles
from scuddo.store.annotation import Genes
from scuddo.store.clusters import Clusters
from scuddo.store.manifest import MISSING
from scuddo.store.profiles import load_profiles
from scuddo.store.records import Stored
from scuddo.store.rows import BoundaryRow, SwitchRow
from scuddo.store.tallies import Scores, add_sparse, load_scores
from scuddo.store.version import FORMAT_VERSION

# Text that loses nothing as a number: not 007, nor a barcode of 20 digits.
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+([eE][-+]?[0-9]+)?|[eE][-+][0-9]+)?")
_MOST_BYTES = 2**31
_CELLS = 1024


def export(files: Sequence[Path], out: Path) -> None:
    """Write the tables of switches and boundaries, and `scuddo.h5ad` in the input's order."""
    run = RunFiles(files)
    settings, metrics, study = run.params, run.metrics, Study(files)
    clusters = study.clusters
    blocks = load_scores(path for path in files if path.name.startswith("scores_"))
    if sum(len(block("places")) for block in blocks) != len(clusters.cells):
        raise ValueError("the scores do not cover the kept cells")
    kept = np.flatnonzero(run.cells["qc_pass"]).tolist()
    cells = [run.cells["cell"][row] for row in kept]
    position = {cell: row for row, cell in enumerate(clusters.cells)}
    rows = np.array([position[cell] for cell in cells])

    obsm = {"X_scuddo": clusters.embedding[rows], "X_spectral": clusters.spectral[rows]}
    if "embedding_uncorrected.tsv" in run:
        _, *axes = read_table(run["embedding_uncorrected.tsv"]).values()
        obsm["X_scuddo_uncorrected"] = np.array(axes, float).T
    out.mkdir(parents=True, exist_ok=True)
    found, stored = load_profiles(run["profiles.npz"]), study.quality.stored
    fine, usual = map(stored.at, compartments.track_resolutions(stored, study.contacts))
    sites, moved = (
        Boundaries(stored.at(found.boundary_resolution), found.boundaries),
        np.argsort(rows),
    )
    obsm["X_compartments"] = by_bin = _matrix(blocks, "compartments", moved, sum(usual.bins), out)
    obsm["X_insulation"] = _matrix(blocks, "insulation", moved, len(sites), out)
    _write_boundary_differences(
        study, sites, [each.stored for each in blocks if not each.number], out
    )
    switching = _switches(study, found.tracks[:-1], fine, usual, by_bin, moved)
    unoriented = metrics["description"]["compartments"]["unoriented"]
    switching = [r._replace(compartment="?") if r.chrom in unoriented else r for r in switching]
    write_rows(out / "compartment_switches.tsv", SwitchRow, switching)

    neighbors = {
        "connectivities_key": "connectivities",
        "distances_key": "distances",
        "params": {
            "n_neighbors": metrics["neighbors"],
            "method": "scuddo",
            "metric": "euclidean",
            "use_rep": "X_scuddo",
        },
    }
    record = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "settings": settings,
        "metrics": json.dumps(metrics),
    }
    bins = _bins(usual, compartments.coarsen_track(found.tracks[-1], fine, usual), metrics)
    uns = {"scuddo": record, "neighbors": neighbors, "compartments": bins}
    uns["boundaries"] = _boundaries(sites)
    obs, obsp = frame("cell", cells, _obs(run, kept)), _graphs(clusters, rows)
    x, var = None, None
    if study.genes is not None:
        x, var = _gene_scores(blocks, moved, len(study.genes), out), _var(study.genes)
    data = anndata.AnnData(x, obs, var, obsm=obsm, obsp=obsp, uns=storable(uns))
    write_h5ad(out / "scuddo.h5ad", data)


def _matrix(blocks: list[Scores], name: str, moved: Array, columns: int, out: Path) -> Array:
    """The scores of this `name` (cells, columns), with each cell in its row of `moved`."""
    matrix = large_zeros((len(moved), columns), np.float32, out)
    for block, scores in zip(blocks, ahead((each.matrix(name) for each in blocks), 2), strict=True):
        matrix[moved[block("places")]] = scores
    return matrix


def _write_boundary_differences(
    study: Study, sites: Boundaries, chunks: list[Stored], out: Path
) -> None:
    genes_in, rows = GeneFinder(study.annotation.genes), dict[str, list[BoundaryRow]]()
    for level in study.compared:
        moments, rows[level.kind] = sites.empty_moments(level), []
        for stored in sorted(chunks, key=lambda each: each.path.name):
            add_sparse(stored, f"{level.kind}.tested", moments.tested)
            add_sparse(stored, f"{level.kind}.totals", moments.totals)
        for group, label in enumerate(level.labels):
            ranked = differing_boundaries(moments, level, group, sites)
            rows[level.kind] += boundary_rows(label, ranked, sites, genes_in)
    for prefix, level in study.tables.items():
        write_rows(out / f"{prefix}boundary_differences.tsv", BoundaryRow, rows.get(level.kind, []))


def _boundaries(sites: Boundaries) -> Any:
    """The columns of the cells' insulation."""
    index, start, end = sites.places
    names = np.array(sites.layout.names)[index]
    columns = {"chrom": _texts(names), "start": start, "end": end}
    return frame(None, list(map("{}:{}-{}".format, names, start, end)), columns)


def _gene_scores(blocks: list[Scores], moved: Array, genes: int, out: Path) -> Any:
    """(cells, genes), filled in place: sparse, unless most genes have a score in most cells."""
    shape, starts = (len(moved), genes), np.zeros(len(moved) + 1, np.int64)
    if not genes:
        return csr_matrix(shape, dtype=np.float32)
    for block in blocks:
        starts[moved[block("places")] + 1] = block("lengths")
    held = int((starts := starts.cumsum())[-1])
    is_dense = held >= min(len(moved) * genes // 2, 2**31)
    values = large_zeros(shape if is_dense else (held,), np.float32, out, _MOST_BYTES)
    columns = large_zeros((0 if is_dense else held,), np.int32, out, _MOST_BYTES)
    for block in blocks:
        rows, lengths, (gene, value) = moved[block("places")], block("lengths"), block.genes()
        if is_dense:
            values[np.repeat(rows, lengths), gene] = value
        else:
            at = np.repeat(starts[rows] - lengths.cumsum() + lengths, lengths) + np.arange(
                len(gene)
            )
            columns[at], values[at] = gene, value
    return values if is_dense else csr_matrix((values, columns, starts.astype(np.int32)), shape)


def _texts(values: Array) -> Any:
    listed = values.tolist()
    return categorical(listed, list(dict.fromkeys(listed)))


def _var(genes: Genes) -> Any:
    columns = {"chrom": _texts(genes.chromosome), "start": genes.start, "end": genes.end}
    columns |= {
        "strand": _texts(genes.strand),
        "gene_id": np.array(storable(genes.gene_id.tolist()), object),
    }
    if (genes.biotype != "").any():
        columns["biotype"] = _texts(genes.biotype)
    return frame(None, genes.name.tolist(), columns)


def _bins(layout: Layout, track: Array, metrics: dict[str, Any]) -> Any:
    """The columns of the cells' A/B scores."""
    index, start, end = bins_of(layout)
    names = np.array(layout.names)[index]
    columns = {"chrom": _texts(names), "start": start, "end": end, "value": track}
    columns["oriented"] = ~np.isin(names, metrics["description"]["compartments"]["unoriented"])
    return frame(None, list(map("{}:{}-{}".format, names, start, end)), columns)


def _switches(
    study: Study, tracks: Array, fine: Layout, usual: Layout, by_bin: Array, moved: Array
) -> list[SwitchRow]:
    """`by_bin` has the cells' scores on `usual`, and `moved` their rows there, in QC's order."""
    level, (index, start, end) = study.main, bins_of(usual)
    middle = (start + end) // 2
    fold = np.concatenate(
        [fold_of(usual.sizes, c, middle[index == c]) for c in range(index[-1] + 1)]
    )
    sums = np.zeros((3, len(level), len(fold)))
    with single_threaded():
        for low in range(0, len(moved) if len(level) > 1 else 0, _CELLS):
            cells = slice(low, low + _CELLS)
            add_scores(sums, by_bin[moved[cells]], fold, level.held_out[:, cells])
    index, start, end = bins_of(fine)
    genes_in, found = GeneFinder(study.annotation.genes), []
    for run in compartment_switches(
        level, tracks, index, sums, compartments.bins_within(fine, usual)
    ):
        place = fine.names[index[run.first]], int(start[run.first]), int(end[run.last])
        side = "AB"[run.value < 0]
        found.append(SwitchRow(*place, level.labels[run.group], side, *run[3:], genes_in(*place)))
    return found


def _obs(run: RunFiles, kept: list[int]) -> dict[str, Any]:
    metrics, numbers = run.metrics, run.column_types
    batches = (metrics["batch"] or {}).get("column")
    groups = (metrics["label_column"], batches, metrics["description"]["group_column"])
    obs: dict[str, Any] = {}
    for name, column in run.cells.items():
        if name in ("cell", "qc_pass", "qc_reason"):
            continue
        values = [column[row] for row in kept]
        if numbers.get(name) in (int, str):
            obs[name] = categorical(values, sorted(set(values) - {None}))
        elif numbers.get(name) is bool:
            obs[name] = pd.array(values, "boolean") if None in values else np.array(values)
        elif name in numbers:
            obs[name] = np.array(values, float)
        else:
            is_group = name in groups or name.removeprefix("input_") in groups
            obs[name] = _from_text(values, may_be_numbers=not is_group)
    return obs


def _from_text(texts: list[str], *, may_be_numbers: bool) -> Any:
    distinct = sorted(set(texts) - MISSING)
    if may_be_numbers and distinct and all(map(_NUMBER.fullmatch, distinct)):
        if all(text.lstrip("-").isdigit() for text in texts):
            return np.array([int(text) for text in texts])
        return np.array([np.nan if text in MISSING else float(text) for text in texts])
    return categorical(texts, distinct)


def _graphs(clusters: Clusters, rows: Array) -> dict[str, Any]:
    """The links' weights and lengths, with the cells put in the order `rows`."""
    first = np.repeat(np.arange(len(rows)), np.diff(clusters.graph_indptr))
    second = clusters.graph_indices
    lengths = np.sqrt(sum(np.square(axis[first] - axis[second]) for axis in clusters.embedding.T))
    moved = np.argsort(rows)
    order = np.argsort(moved[first] * len(rows) + moved[second])
    indices = moved[second][order].astype(np.int32)
    indptr = np.cumsum([0, *np.diff(clusters.graph_indptr)[rows]]).astype(np.int32)
    shape = (len(rows), len(rows))
    return {
        "connectivities": csr_matrix((clusters.graph_data[order], indices, indptr), shape),
        "distances": csr_matrix((lengths[order], indices, indptr), shape),
    }
