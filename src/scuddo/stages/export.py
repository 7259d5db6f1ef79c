"""The results as one AnnData file."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import anndata
import numpy as np
from scipy.sparse import csr_matrix

from scuddo import __version__
from scuddo._maps import Array
from scuddo.outputs.h5ad import categorical, frame, storable, write_h5ad
from scuddo.outputs.run_files import RunFiles
from scuddo.outputs.tsv import read_table
from scuddo.store.clusters import Clusters
from scuddo.store.manifest import MISSING
from scuddo.store.records import FORMAT_VERSION

# Text that loses nothing as a number: not 007, nor a barcode of 20 digits.
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+([eE][-+]?[0-9]+)?|[eE][-+][0-9]+)?")


def export(files: Sequence[Path], out: Path) -> None:
    """Write `scuddo.h5ad`: the kept cells, in the order of the input."""
    run = RunFiles(files)
    clusters, metrics = run.clusters, run.metrics
    kept = np.flatnonzero(run.cells["qc_pass"]).tolist()
    cells = [run.cells["cell"][row] for row in kept]
    position = {cell: row for row, cell in enumerate(clusters.cells)}
    rows = np.array([position[cell] for cell in cells])

    obsm = {"X_scuddo": clusters.embedding[rows], "X_spectral": clusters.spectral[rows]}
    if "embedding_uncorrected.tsv" in run:
        _, *axes = read_table(run["embedding_uncorrected.tsv"]).values()
        obsm["X_scuddo_uncorrected"] = np.array(axes, float).T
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
    own = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "settings": run.params,
        "metrics": json.dumps(metrics),
    }
    uns = {"scuddo": own, "neighbors": neighbors}
    obs, obsp = frame("cell", cells, _obs(run, kept)), _graphs(clusters, rows)
    data = anndata.AnnData(obs=obs, obsm=obsm, obsp=obsp, uns=storable(uns))
    write_h5ad(out / "scuddo.h5ad", data)


def _obs(run: RunFiles, kept: list[int]) -> dict[str, Any]:
    numbers = run.number_columns
    groups = (run.metrics["label_column"], (run.metrics["batch"] or {}).get("column"))
    obs: dict[str, Any] = {}
    for name, column in run.cells.items():
        if name in ("cell", "qc_pass", "qc_reason"):
            continue
        values = [column[row] for row in kept]
        if numbers.get(name) is int:
            obs[name] = categorical(values, sorted(set(values)))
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
