"""Write the AnnData, and the analyses' tables that depend on the scores of every cell."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import anndata
import numpy as np
import pandas as pd
from scipy.sparse import csr_matrix

from scuddo._compute.parallel import single_threaded
from scuddo._genome.maps import Array
from scuddo._version import __version__
from scuddo.analyses import analyses_of
from scuddo.analyses.sums import Sums
from scuddo.biology.study import Study
from scuddo.outputs.formats.h5ad import categorical, frame, storable, write_h5ad
from scuddo.outputs.formats.tsv import read_table
from scuddo.outputs.run_files import RunFiles
from scuddo.store.clusters import Clusters
from scuddo.store.manifest import MISSING
from scuddo.store.version import FORMAT_VERSION

# Text that loses nothing as a number: not 007, nor a barcode of 20 digits.
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+([eE][-+]?[0-9]+)?|[eE][-+][0-9]+)?")


def export(files: Sequence[Path], out: Path) -> None:
    """Write `scuddo.h5ad`, with the kept cells in the order of the input, and the analyses' files.

    Among `files` are those of `Study`, the results of describe, and every `scores_*.npz`.
    """
    out.mkdir(parents=True, exist_ok=True)
    run, study = RunFiles(files), Study(files)
    uns, matrix, var = _run_record(run), None, None
    sums = Sums(study, (path for path in files if path.name.startswith("scores_")), files, out)
    order, clusters = np.argsort(study.output_rows), study.clusters

    obsm = {"X_scuddo": clusters.embedding[order], "X_spectral": clusters.spectral[order]}
    if "embedding_uncorrected.tsv" in run:
        _, *axes = read_table(run["embedding_uncorrected.tsv"]).values()
        obsm["X_scuddo_uncorrected"] = np.array(axes, float).T
    with single_threaded():
        for analysis in analyses_of(study, run["profiles.npz"]):
            slots = analysis.export(sums.of(analysis.name), out)
            obsm, uns = obsm | slots.obsm, uns | slots.uns
            if slots.X is not None:
                matrix, var = slots.X, slots.var

    kept = np.flatnonzero(run.cells["qc_pass"]).tolist()
    obs = frame("cell", [clusters.cells[place] for place in order], _obs(run, kept))
    obsp = _graphs(clusters, order)
    data = anndata.AnnData(matrix, obs, var, obsm=obsm, obsp=obsp, uns=storable(uns))
    write_h5ad(out / "scuddo.h5ad", data)


def _run_record(run: RunFiles) -> dict[str, Any]:
    """The entries of `uns` that describe the run, and its neighbour graph as Scanpy expects."""
    record = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "settings": run.params,
        "metrics": json.dumps(run.metrics),
    }
    neighbors = {
        "connectivities_key": "connectivities",
        "distances_key": "distances",
        "params": {
            "n_neighbors": run.metrics["neighbors"],
            "method": "scuddo",
            "metric": "euclidean",
            "use_rep": "X_scuddo",
        },
    }
    return {"scuddo": record, "neighbors": neighbors}


def _obs(run: RunFiles, kept: list[int]) -> dict[str, Any]:
    """The columns of `cells.tsv` for the rows that are `kept`, in the types of an AnnData."""
    metrics, types = run.metrics, run.column_types
    batches = (metrics["batch"] or {}).get("column")
    groups = (metrics["label_column"], batches, metrics["description"]["group_column"])
    obs: dict[str, Any] = {}
    for name, column in run.cells.items():
        if name in ("cell", "qc_pass", "qc_reason"):
            continue
        values = [column[row] for row in kept]
        if types.get(name) in (int, str):
            obs[name] = categorical(values, sorted(set(values) - {None}))
        elif types.get(name) is bool:
            obs[name] = pd.array(values, "boolean") if None in values else np.array(values)
        elif name in types:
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


def _graphs(clusters: Clusters, order: Array) -> dict[str, Any]:
    """The links' weights and lengths, with the cells put in this `order`."""
    first = np.repeat(np.arange(len(order)), np.diff(clusters.graph_indptr))
    second = clusters.graph_indices
    lengths = np.sqrt(sum(np.square(axis[first] - axis[second]) for axis in clusters.embedding.T))
    row_of = np.argsort(order)
    links = np.argsort(row_of[first] * len(order) + row_of[second])
    indices = row_of[second][links].astype(np.int32)
    indptr = np.cumsum([0, *np.diff(clusters.graph_indptr)[order]]).astype(np.int32)
    shape = (len(order), len(order))
    return {
        "connectivities": csr_matrix((clusters.graph_data[links], indices, indptr), shape),
        "distances": csr_matrix((lengths[links], indices, indptr), shape),
    }
