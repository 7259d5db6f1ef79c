"""Add up each cluster's cells, and find what sets it apart.

Cells are added in QC's order, in blocks that depend on the cells alone, so no sum depends on
threads, chunks or the order of the input.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import islice
from operator import add
from pathlib import Path

import numpy as np

from scuddo._maps import Array, Layout
from scuddo._parallel import thread_map
from scuddo._settings import Settings
from scuddo.biology import markers, profiles
from scuddo.biology.markers import Contrast, Moments, Tiles
from scuddo.inputs.genome.assemblies import genome_with
from scuddo.outputs.coolers import GenomePixels, write_cool
from scuddo.outputs.markers import Distance, Region, write_distances, write_regions
from scuddo.store.clusters import load_clusters
from scuddo.store.contacts import Chunk, Contacts
from scuddo.store.profiles import Profiles, save_profiles
from scuddo.store.quality import Quality, load_quality

# The report draws the maps of this many clusters, at no more than this many pixels a side.
_DRAWN_CLUSTERS = 20
_DRAWN_SIDE = 256
_BLOCKS = 64
_BLOCK_PIXELS = (2**19, 2**22)


def pool(contacts: Sequence[Path], qc: Path, clusters: Path, out: Path, settings: Settings) -> None:
    """Write `pooled/cluster_N.cool`, `markers.bedpe`, `marker_distances.tsv`, `profiles.npz`."""
    quality, found = load_quality(qc), load_clusters(clusters)
    source = ContactSource(contacts, quality)
    if found.cells != quality.kept:
        raise ValueError("the contacts, the QC file and the clusters come from different runs")
    layout, depth = quality.layout, quality.off_diagonal_contacts[quality.order]
    members = [np.flatnonzero(found.cluster == n + 1) for n in range(found.cluster.max())]
    scales = markers.depth_scales(depth, found.cluster)
    sums = _Sums(source, quality, scales, len(members))
    sums.add_clusters(members, out / "pooled", settings.workers)

    def rank(tested: Contrast) -> Contrast:
        return markers.rank_regions(tested, sums.tiles)

    ranked = map(rank, _against_rest(sums.moments, sums.tiles.stratum, settings.workers))
    regions = [
        row for n, own in enumerate(ranked, 1) for row in _regions(n, own, sums.tiles, layout)
    ]
    write_regions(out / "markers.bedpe", regions)

    by_band = [markers.dense_moments(sums.by_band[rows], scales[rows]) for rows in members]
    tested = _against_rest(by_band, np.zeros(len(sums.edges) - 1, int), 1)
    edges = sums.edges * layout.resolution
    distances = [row for n, own in enumerate(tested, 1) for row in _distances(n, own, edges)]
    write_distances(out / "marker_distances.tsv", distances)

    shares = np.array([each.tested[:, 0] / (each.totals[0, 0] or 1) for each in by_band])
    shown, *others = _telling_chromosomes(regions, layout)
    typical = int(np.argsort(depth, kind="stable")[len(depth) // 2])
    summary = Profiles(
        layout=layout,
        edges=sums.edges,
        by_band=sums.by_band.astype(np.float32),
        decay=shares / profiles.pixels_per_band(layout.bins, sums.edges).clip(1),
        distances=distances,
        factor=sums.factor,
        maps={c: np.stack([*sums.drawn[c], sums.overall[c]]) for c in (shown, *others)},
        shown=shown,
        example_cell=found.cells[typical],
        example=source.gather(quality.order[[typical]], layout.take([shown])).pixels,
    )
    save_profiles(out / "profiles.npz", summary)


class ContactSource:
    """Any input cells' contacts, from all chunks."""

    def __init__(self, paths: Sequence[Path], quality: Quality) -> None:
        by_name = {chunk.name: chunk for chunk in map(Chunk, paths)}
        self._chunks, self._quality = [by_name[name] for name in quality.chunks], quality

    def _where(self, cells: Array) -> Iterator[tuple[Chunk, int]]:
        chunks = (self._chunks[n] for n in self._quality.chunk[cells])
        return zip(chunks, self._quality.row[cells], strict=True)

    def pixels(self, cells: Array) -> Array:
        return np.array([chunk.pixels[row, 0] for chunk, row in self._where(cells)], np.int64)

    def gather(self, cells: Array, layout: Layout) -> Contacts:
        each = [chunk.read(np.array([row]), layout) for chunk, row in self._where(cells)]
        lengths = np.vstack([own.lengths for own in each])
        return Contacts(layout, lengths, np.concatenate([own.pixels for own in each]))


class _Sums:
    """Streams the cells, one cluster after another, and keeps all but the full pooled maps."""

    def __init__(
        self, source: ContactSource, quality: Quality, scales: Array, clusters: int
    ) -> None:
        self._source, self._order, self._scales = source, quality.order, scales
        self._layout = layout = quality.layout
        contacts = float((scales * quality.off_diagonal_contacts[quality.order]).sum())
        self.tiles = markers.tile_genome(layout.bins, contacts, clusters)
        self.edges = profiles.distance_edges(layout)
        self.factor = -(-max(layout.bins) // _DRAWN_SIDE)
        self.by_band = np.zeros((len(scales), len(self.edges) - 1))
        self.moments: list[Moments] = []
        self.drawn: list[list[Array]] = [[] for _ in layout.bins]
        self.overall = [np.zeros((-(-n // self.factor),) * 2, np.float32) for n in layout.bins]

    def add_clusters(self, members: list[Array], folder: Path, threads: int) -> None:
        pixels = self._source.pixels(self._order)
        most = np.clip(pixels.sum() // _BLOCKS, *_BLOCK_PIXELS)
        blocks = [
            np.split(rows, np.flatnonzero(np.diff(pixels[rows].cumsum() // most)) + 1)
            for rows in members
        ]
        tallies = thread_map(self._tally, [block for own in blocks for block in own], threads)
        for number, own in enumerate(blocks, 1):
            pooled = profiles.merge(self._noting(islice(tallies, len(own))), self._layout)
            self._write(folder / f"cluster_{number}.cool", pooled)
        # Running the generator to its end lets go of its threads.
        list(tallies)

    def _tally(self, block: Array) -> profiles.Tally:
        cells = self._source.gather(self._order[block], self._layout)
        found = profiles.tally(
            self._layout, cells.lengths, cells.pixels, self._scales[block], self.tiles, self.edges
        )
        self.by_band[block] = found.by_band
        return found

    def _noting(self, tallies: Iterator[profiles.Tally]) -> Iterator[profiles.Pooled]:
        """The pooled maps of one cluster's blocks, whose moments are added up on the way."""
        for n, each in enumerate(tallies):
            self.moments.append(self.moments.pop() + each.moments if n else each.moments)
            yield each.pooled

    def _write(self, path: Path, pooled: profiles.Pooled) -> None:
        layout = self._layout
        parts = profiles.by_chromosome(pooled, layout)
        for c, (row, column, count) in enumerate(parts):
            coarse = profiles.coarse_map(row, column, count, layout.bins[c], self.factor)
            self.overall[c] += coarse
            if len(self.drawn[c]) < _DRAWN_CLUSTERS:
                self.drawn[c].append(coarse)
        first = np.repeat(np.cumsum((0, *layout.bins[:-1])), [len(part[0]) for part in parts])
        bin1, bin2 = (first + np.concatenate([part[n] for part in parts]) for n in (0, 1))
        assembly = genome_with(dict(zip(layout.names, layout.sizes, strict=True)))
        write_cool(path, layout, GenomePixels(bin1, bin2, pooled[1]), assembly)


def _against_rest(groups: list[Moments], stratum: Array, threads: int) -> Iterator[Contrast]:
    every = reduce(add, groups)
    return thread_map(lambda own: markers.contrast(own, every - own, stratum), groups, threads)


def _regions(cluster: int, ranked: Contrast, tiles: Tiles, layout: Layout) -> Iterator[Region]:
    for row, tile in enumerate(ranked.feature):
        name, size = layout.names[tiles.chromosome[tile]], layout.sizes[tiles.chromosome[tile]]
        first, second, side = (
            int(bins[tile]) * layout.resolution for bins in (tiles.first, tiles.second, tiles.side)
        )
        yield Region(
            *(name, first, min(first + side, size)),
            *(name, second, min(second + side, size)),
            name=f"cluster_{cluster}",
            score=ranked.score[row],
            strand1=".",
            strand2=".",
            cluster=cluster,
            rank=row + 1,
            distance=second - first,
            log2_fold_change=ranked.log2_fold_change[row],
            q_value=ranked.q_value[row],
            detected=ranked.detected[row],
            detected_rest=ranked.detected_rest[row],
        )


def _distances(cluster: int, tested: Contrast, edges: Array) -> Iterator[Distance]:
    for rank, row in enumerate(np.argsort(-tested.score, kind="stable"), 1):
        yield Distance(
            cluster=cluster,
            rank=rank,
            distance_from=int(edges[tested.feature[row]]),
            distance_to=int(edges[tested.feature[row] + 1]),
            score=tested.score[row],
            log2_fold_change=tested.log2_fold_change[row],
            q_value=tested.q_value[row],
            share=tested.share[row],
            share_rest=tested.share_rest[row],
        )


def _telling_chromosomes(regions: list[Region], layout: Layout) -> list[int]:
    """The chromosome with the most weight of regions, then that of each cluster's first region."""
    weights: Counter[str] = Counter()
    for region in regions:
        weights[region.chrom1] += markers.MOST_REGIONS // region.rank
    longest = layout.names[int(np.argmax(layout.sizes))]
    names = [weights.most_common(1)[0][0] if regions else longest]
    names += [r.chrom1 for r in regions if r.rank == 1 and r.cluster <= _DRAWN_CLUSTERS]
    return [layout.names.index(name) for name in dict.fromkeys(names)]
