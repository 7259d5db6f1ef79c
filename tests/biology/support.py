"""Made-up cells, and the stages that describe them."""

import numpy as np

from scuddo._maps import Layout
from scuddo._settings import parse_settings
from scuddo.inputs.listing import Entry, Listing
from scuddo.inputs.roster import Roster
from scuddo.stages.count import count
from scuddo.stages.pool import pool
from scuddo.stages.qc import qc
from scuddo.store.clusters import Clusters, save_clusters
from scuddo.store.contacts import aggregate, from_maps, save_chunk
from scuddo.store.quality import load_quality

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


def pool_cells(folder, cells, cluster, *, chunks=1, order=None, threads=2, layout=LAYOUT):
    """Run the pool stage on `cells` with known clusters, and return its output folder."""
    files = []
    order = np.arange(len(cells)) if order is None else order
    for n, rows in enumerate(np.array_split(order, chunks)):
        own = from_maps(layout, (cells[row] for row in rows), rows)
        files.append(save_chunk(folder, str(n), layout, own, {}))
    settings = parse_settings({"no_qc": True, "threads": threads, "resolution": layout.resolution})
    listing = Listing("cells", "file", ["cells"], [Entry(0)])
    roster = Roster(listing, [(f"cell_{row}", 0) for row in range(len(cells))], [], None, [])
    qc([count(path, folder, settings) for path in files], roster, None, folder, settings)
    kept = load_quality(folder / "qc.npz").kept
    numbers = np.array([cluster[int(cell.removeprefix("cell_"))] for cell in kept])
    clusters = Clusters(kept, None, None, numbers, *[np.zeros(0)] * 6)
    save_clusters(folder / "clusters.npz", clusters)
    out = folder / "out"
    pool(files, folder / "qc.npz", folder / "clusters.npz", out, settings.for_stage("pool"))
    return out
