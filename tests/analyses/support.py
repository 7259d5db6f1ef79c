"""Made-up cells, and the stages that describe them."""

import numpy as np

from scuddo._genome.folds import FOLDS, fold_of
from scuddo._genome.maps import Layout
from scuddo._settings import parse_settings
from scuddo.analyses.markers.rows import RegionRow
from scuddo.biology.study import Study
from scuddo.inputs.listing import Entry, Listing
from scuddo.inputs.roster import Roster
from scuddo.outputs.formats.rows import read_rows
from scuddo.outputs.formats.tsv import write_table
from scuddo.outputs.params import write_params
from scuddo.stages.count import count
from scuddo.stages.describe import describe
from scuddo.stages.export import export
from scuddo.stages.pool import pool
from scuddo.stages.qc import qc
from scuddo.stages.score import score
from scuddo.stages.tally import tally
from scuddo.store.annotation import Genes, save_annotation
from scuddo.store.atomic import write_json
from scuddo.store.clusters import Clusters, save_clusters
from scuddo.store.contacts import aggregate, from_maps, save_chunk
from scuddo.store.manifest import Manifest, save_manifest
from scuddo.store.quality import COUNTS, load_quality

LAYOUT = Layout(("chr1", "chr2"), (90_500_000, 60_000_000), 1_000_000)


def draw_cell(rng, depth, slope=1.0, extra=(), layout=LAYOUT):
    """Contacts that decay with distance, plus `extra` (bin, bin, count) on the first chromosome."""
    chrom = rng.integers(len(layout.bins), size=depth)
    bins = np.array(layout.bins)[chrom]
    distances = np.arange(min(layout.bins))
    chance = (distances + 1.0) ** -slope
    distance = rng.choice(distances, depth, p=chance / chance.sum())
    first = rng.integers(bins - distance)
    rows = np.column_stack([chrom, first, first + distance, np.ones(depth, int)])
    rows = np.vstack([rows, *([0, *each] for each in extra)])
    return aggregate(layout, *rows.T[:3], rows[:, 3].astype(float))


def study_of(folder, chunks, cluster, resolution, annotation=None, groups=None, **clustering):
    """The records of a run on stored `chunks` whose cell n is in `cluster[n]`.

    `clustering` replaces fields of `Clusters`, with the cells in that order too, and
    `groups` are the user's.
    """
    settings = parse_settings({"no_qc": True, "resolution": resolution, "file_version": "all"})
    names = [f"cell_{row}" for row in range(len(cluster))]
    listing = Listing("cells", "file", ["cells"], [Entry(0)])
    roster = Roster(listing, [(name, 0) for name in names], [], None, [])
    qc([count(path, folder, settings) for path in chunks], roster, None, folder, settings)
    kept = load_quality(folder / "qc.npz").kept
    given = {"cluster": cluster, "subcluster": cluster, "doublet": np.zeros(len(names), bool)}
    given |= clustering
    given = {
        "held_out": [given["cluster"]] * FOLDS,
        "held_out_sub": [given["subcluster"]] * FOLDS,
        "state": given["subcluster"],
        "excluded": given["doublet"],
    } | given
    given.setdefault("held_out_state", given["held_out_sub"])
    rows = [int(cell.removeprefix("cell_")) for cell in kept]
    fields = {name: np.array(v)[..., rows] if np.ndim(v) else v for name, v in given.items()}
    points, none = np.zeros((len(kept), 2)), np.zeros(0, int)
    plain = {"labels": None, "batches": None, "supported": True, "stability": points[:, 0]}
    graph = {
        "graph_data": none,
        "graph_indices": none,
        "graph_indptr": np.zeros(len(kept) + 1, int),
    }
    found = Clusters(cells=kept, embedding=points, spectral=points, **plain | graph | fields)
    save_clusters(folder / "clusters.npz", found)
    columns = {"group": groups} if groups else {}
    save_manifest(
        folder / "manifest.json",
        Manifest(names, columns, None, None, [], None, next(iter(columns), None)),
    )
    if annotation:
        save_annotation(folder / "annotation.npz", annotation)
    ones = [1] * len(names)
    table = {"cell": names, "qc_pass": np.isin(names, kept).tolist()}
    table |= dict.fromkeys([*COUNTS, "stability"], ones) | {"cluster": list(cluster)} | columns
    write_table(folder / "cells.tsv", table)
    metrics = {
        "clusterings": [],
        "warnings": [],
        "neighbors": 0,
        "label_column": None,
        "batch": None,
    }
    write_json(folder / "metrics.json", {"format_version": 1, **metrics})
    write_params(folder / "params.yaml", settings)
    return Study(folder.iterdir())


def pool_cells(
    folder, cells, cluster, *, chunks=1, order=None, threads=2, layout=LAYOUT, **options
):
    """Run tally to export on `cells` with known clusters, and return the folder of results."""
    files, out = [], folder / "out"
    order = np.arange(len(cells)) if order is None else order
    for n, rows in enumerate(np.array_split(order, chunks)):
        own = from_maps(layout, (cells[row] for row in rows), rows)
        files.append(save_chunk(folder, str(n), layout, own, {}))
    study = study_of(
        folder, files, cluster, options.pop("resolution", layout.resolution), **options
    )
    for _ in run_stages(folder, files, study, threads):
        pass
    return out


def run_stages(folder, chunks, study, threads):
    """Run the stages after `study_of` into `out`, and yield the name of each as it ends."""
    out = folder / "out"
    for path in chunks:
        tally(path, study, out, threads)
    yield "tally"
    for lot in {path.name.partition(".")[0] for path in out.glob("pieces_*")}:
        pool(list(out.glob(f"{lot}.*")), out, threads)
    yield "pool"
    describe(list(out.iterdir()), folder, study, out, threads)
    yield "describe"
    for path in chunks:
        score(path, study, out / "profiles.npz", out, threads)
    yield "score"
    export([*folder.iterdir(), *out.iterdir()], out)
    yield "export"


def read_regions(path):
    return read_rows(path, RegionRow)


def fold_on(layout):
    """`Study.fold_of` for cells that cover these chromosomes."""
    return lambda chromosome, position: np.array(
        [
            fold_of(layout.sizes, c, np.array([at]))[0]
            for c, at in zip(chromosome, position, strict=True)
        ]
    )


def genes_at(rows):
    """Genes from (name, chromosome, start, end)."""
    name, chromosome, start, end = map(np.array, zip(*rows, strict=True))
    blank = np.full(len(name), "")
    return Genes(chromosome, start, end, name, name, name, np.full(len(name), "+"), blank)
