"""Reads the groups of a finished run, with their maps and a sample of their cells."""

import json
import tempfile
from math import lcm
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from scipy.sparse import csr_matrix, vstack

from scuddo._genome.maps import Array, Layout
from scuddo._messages.errors import InputError
from scuddo._messages.wording import some
from scuddo.analyses.reference.pixels import PixelGrid
from scuddo.inputs.genome.assemblies import genome_with
from scuddo.inputs.genome.names import parse_name
from scuddo.inputs.opening import Named
from scuddo.store.clustering import CLUSTERING, unpack_clustering
from scuddo.store.clusters import load_clusters
from scuddo.store.contacts import Chunk
from scuddo.store.manifest import load_manifest
from scuddo.store.version import check_version

# Cells are compared in bins of 1 Mb, as the accuracy was measured there. A small genome gets finer
# bins, so that its longest chromosome has at least 50.
_BIN_SIZES, _FEWEST_BINS = (1_000_000, 500_000, 250_000, 100_000, 50_000, 10_000), 50
# Bins are made larger until the maps of all groups have no more pixels. Their weights take 32 MB.
_MOST_PIXELS = 2**24
# Bins that fit both runs exactly are used unless they are more than this many times too large.
_MOST_COARSENING = 4
# The sample has at most so many cells in all, and fewer if they would have more pixels.
_MOST_CELLS, _MOST_SAMPLE_PIXELS, _FEWEST_PER_GROUP = 2000, 2**25, 5
_PIXELS_AT_ONCE = 2**22


class Sample(NamedTuple):
    """Some cells of a reference: `counts` (cells, pixels), `groups`, and their rows of V."""

    counts: csr_matrix
    groups: Array
    embedding: Array


class ReferenceFolder:
    """The output folder of a run, which is only read.

    Attributes
    ----------
    labels
        The names of the described groups that have cells.
    cells
        (groups,): the number of cells in each.
    layout
        The chromosomes of the run, at its stored bin size.
    """

    def __init__(self, folder: Named) -> None:
        self.path, self.name = folder
        if not (self.path / "metrics.json").is_file():
            problem = "has no metrics.json" if self.path.is_dir() else "is not a folder"
            raise InputError(
                f"{self.name}: {problem}. Give --reference the output folder of a finished run."
            )
        metrics = json.loads((self.path / "metrics.json").read_bytes())
        check_version(self.path / "metrics.json", metrics["format_version"])
        if "description" not in metrics:
            raise InputError(f"{self.name}: is of release 0.1, and has no .mcool. Run it again.")
        description = metrics["description"]
        self._groups = [group for group in description["groups"] if group["cells"]]
        self.group_column: str | None = description["group_column"]
        self.labels = [str(group["name"]) for group in self._groups]
        self.cells = np.array([group["cells"] for group in self._groups])
        resolution = description["stored_resolution"]
        with self._open(0) as file:
            chromosomes = file[f"resolutions/{resolution}/chroms"]
            names = tuple(name.decode() for name in chromosomes["name"][:])
            self.layout = Layout(names, tuple(chromosomes["length"][:].tolist()), resolution)

    def _open(self, group: int) -> Any:
        relative = f"pooled/{self._groups[group]['file']}.mcool"
        if not (self.path / relative).is_file():
            raise InputError(f"{self.name}: has no {relative}. Give the whole folder of the run.")
        return h5py.File(self.path / relative, "r", locking=False)

    def shared_grid(self, new: Layout) -> PixelGrid:
        """The chromosomes that the new cells have too, in bins that suit both runs."""
        ours, theirs = _standard_sizes(self.layout), _standard_sizes(new)
        shared = [name for name in ours if name in theirs]
        assembly, new_assembly = genome_with(ours), genome_with(theirs)
        # Lengths that were inferred from bins are only right to within a bin.
        coarser = max(self.layout.resolution, new.resolution)
        differing = [name for name in shared if abs(ours[name] - theirs[name]) >= coarser]
        if differing or (assembly and new_assembly and assembly != new_assembly):
            example = "".join(
                f" There {name} has {ours[name]:,} bp, and here {theirs[name]:,}."
                for name in differing[:1]
            )
            raise InputError(
                f"{self.name}: the reference is mapped to {assembly or 'an unknown assembly'}, "
                f"and these cells to {new_assembly or 'another one'}.{example} Give a reference "
                "of the same assembly."
            )
        if not shared:
            raise InputError(
                f"{self.name}: the reference's chromosomes ({some(self.layout.names)}) are not "
                f"among those in use here ({some(new.names)}). Check --chromosomes."
            )
        names = self.layout.names
        layout = self.layout.take([n for n in range(len(names)) if _standard(names[n]) in theirs])
        fitting = (size for size in _BIN_SIZES if max(layout.sizes) >= _FEWEST_BINS * size)
        wanted = max(coarser, next(fitting, _BIN_SIZES[-1]))
        step = lcm(self.layout.resolution, new.resolution)
        step = step if step <= _MOST_COARSENING * wanted else self.layout.resolution
        grid = PixelGrid(layout.at(-(-wanted // step) * step))
        while len(grid) * len(self.labels) > _MOST_PIXELS:
            grid = PixelGrid(layout.at(2 * grid.layout.resolution))
        if not len(grid):
            raise InputError(f"{self.name}: no shared chromosome is longer than one bin.")
        return grid

    def maps(self, grid: PixelGrid) -> Array:
        """The groups' pseudobulk maps (groups, pixels)."""
        maps = np.zeros((len(self.labels), len(grid)))
        for group in range(len(maps)):
            with self._open(group) as file:
                sizes = map(int, file["resolutions"])
                size = max(size for size in sizes if grid.layout.resolution % size == 0)
                level, pixels = self.layout.at(size), file[f"resolutions/{size}/pixels"]
                starts = np.cumsum((0, *level.bins))
                for first in range(0, len(pixels["count"]), _PIXELS_AT_ONCE):
                    row, column, count = (
                        pixels[name][first : first + _PIXELS_AT_ONCE]
                        for name in ("bin1_id", "bin2_id", "count")
                    )
                    chromosome = np.searchsorted(starts, row, "right") - 1
                    start = starts[chromosome]
                    pixel = grid.pixel_of(level, chromosome, row - start, column - start)
                    kept = (pixel >= 0) & (column < starts[chromosome + 1])
                    maps[group] += np.bincount(pixel[kept], count[kept], len(grid))
        return maps

    def sample(self, grid: PixelGrid) -> Sample | None:
        """Some cells of each group, or None if the run did not store its cells' contacts."""
        chunks = [Chunk(path) for path in sorted(self.path.glob("contacts/cells_*.npz"))]
        if not (chunks and (self.path / CLUSTERING).is_file()):
            return None
        cells = sum(map(len, chunks))
        pixels = min(sum(int(chunk.pixels[:, 0].sum()) for chunk in chunks) / cells, len(grid))
        affordable = min(_MOST_CELLS, int(_MOST_SAMPLE_PIXELS / max(pixels, 1)))
        per_group = max(affordable // len(self.labels), _FEWEST_PER_GROUP)
        group_of, embedding = self._first_cells(per_group)
        by_cell: dict[str, csr_matrix] = {}
        for chunk in chunks:
            ids = chunk.stored.meta["cell_ids"]
            rows = np.flatnonzero([cell in group_of for cell in ids])
            for block in chunk.blocks(rows):
                contacts = chunk.read(rows[block], chunk.layout)
                counts = grid.counts(chunk.layout, contacts.lengths, contacts.pixels)
                counts.sum_duplicates()
                by_cell |= {ids[row]: counts[n] for n, row in enumerate(rows[block])}
        if len(by_cell) < len(group_of):
            raise InputError(f"{self.name}: contacts/ lacks some of the cells. Restore its files.")
        counts = vstack([by_cell[cell] for cell in group_of], "csr")
        return Sample(counts, np.array([*group_of.values()]), embedding)

    def _first_cells(self, most: int) -> tuple[dict[str, int], Array]:
        """Each group's first cells, with their groups, and their rows of V.

        QC orders cells by a hash of their contacts, so the first are a random sample.
        """
        with tempfile.TemporaryDirectory(prefix="scuddo-") as scratch:
            unpack_clustering(self.path, Path(scratch))
            clusters = load_clusters(Path(scratch, "clusters.npz"))
            manifest = load_manifest(Path(scratch, "manifest.json"))
        labels = clusters.cluster.astype(str)
        if self.group_column:
            given = dict(zip(manifest.cells, manifest.columns[self.group_column], strict=True))
            labels = np.array([given[cell] for cell in clusters.cells])
        group_of_row = {
            int(row): group
            for group, label in enumerate(self.labels)
            for row in np.flatnonzero((labels == label) & ~clusters.excluded)[:most]
        }
        group_of = {clusters.cells[row]: group for row, group in group_of_row.items()}
        return group_of, clusters.embedding[list(group_of_row)]


def _standard(name: str) -> str:
    return parse_name(name).standard


def _standard_sizes(layout: Layout) -> dict[str, int]:
    return dict(zip(map(_standard, layout.names), layout.sizes, strict=True))
