"""Say what each group is, from the chunks' tallies and the pseudobulk maps."""

import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array, Layout
from scuddo.biology import compartments, markers, profiles
from scuddo.biology.boundaries import GroupBoundaries, merge_boundaries
from scuddo.biology.cycle import cycle_phases, cycle_shares
from scuddo.biology.levels import Level
from scuddo.biology.markers import GroupMoments
from scuddo.biology.naming import match_types
from scuddo.biology.study import Study
from scuddo.outputs import marker_rows
from scuddo.outputs.description import Description, MarkerRows, add_description
from scuddo.outputs.formats.tracks import write_eigenvector, write_genes, write_track
from scuddo.outputs.formats.tsv import read_table, write_table
from scuddo.outputs.markers import write_rows
from scuddo.store.atomic import write_json
from scuddo.store.deflate import inflate
from scuddo.store.profiles import DRAWN_GROUPS, Profiles, drawn_factor, save_profiles
from scuddo.store.records import Stored
from scuddo.store.rows import DistanceRow, GeneRow, NameRow, RegionRow
from scuddo.store.tallies import add_sparse

_FEWEST_GENES, _DOT_GENES = 10, 40
# With fewer, the steps are so short that threads only fight over Python's lock.
_BINS_FOR_THREADS = 300


def describe(sums: Sequence[Path], tables: Path, study: Study, out: Path, threads: int) -> None:
    """Write the markers, the compartments, `profiles.npz`, and the final cells and metrics.

    Among `sums` is every `tally_*.npz` and `maps_*.npz`, and any `imputation.npz`. `tables` is the
    cluster stage's folder.
    """
    quality, main = study.quality, study.main
    tallies = _Tallies([path for path in sums if path.name.startswith("tally_")], study)
    maps = [Stored(path, "maps") for path in sums if path.name.startswith("maps_")]
    maps = sorted(maps, key=lambda each: each.meta["group"])[: len(main)]

    by_level = {level.kind: _find_markers(level, tallies, study, threads) for level in study.levels}
    found = by_level[main.kind]
    for prefix, level in study.tables.items():
        _write_markers(out, prefix, by_level[level.kind], study)
    if study.annotation.types:
        write_rows(out / "cluster_names.tsv", NameRow, found.names)
    if (genes := study.annotation.genes) is not None:
        write_genes(
            out / "pooled/genes.bed", genes.take(np.isin(genes.chromosome, quality.stored.names))
        )

    step, _ = compartments.track_resolutions(quality.stored, study.contacts)
    layout = quality.layout.at(step)
    tracks, unoriented = _compartments(maps, layout, study, threads)
    for stem, values in zip(main.stems, tracks, strict=False):
        write_track(out / f"pooled/{stem}.compartments.bedGraph", layout, values, unoriented)
        write_eigenvector(out / f"pooled/{stem}.compartments.tsv", layout, values)

    shares = cycle_shares(tallies.by_distance, study.fine_edges, quality.stored.resolution)
    stages = cycle_phases(shares, main, tallies.sums.get((main.kind, "tiles")))
    table, content = (
        read_table(tables / "cells.tsv"),
        json.loads((tables / "metrics.json").read_bytes()),
    )
    domains = [
        GroupBoundaries(each.meta["insulation_resolution"], each["boundaries"], each["strengths"])
        for each in maps
    ]
    merged = merge_boundaries(domains, quality.stored)
    told = Description(study, found, shares, stages, step, unoriented, domains, merged)
    add_description(told, table, content)
    content["imputation"] = None
    for imputed in (Stored(path, "imputation") for path in sums if path.name == "imputation.npz"):
        content["imputation"] = imputed.meta["metrics"]
        content["warnings"] += imputed.meta["warnings"]
    write_table(out / "cells.tsv", table)
    write_json(out / "metrics.json", content)
    save_profiles(out / "profiles.npz", _profiles(told, tallies, maps, tracks))


class _Tallies:
    """The tallies of all chunks together."""

    def __init__(self, paths: Sequence[Path], study: Study) -> None:
        cells, self.edges = len(study.depth), profiles.distance_edges(study.quality.layout)
        self.by_distance = np.zeros((cells, len(study.fine_edges) - 1))
        self.by_band = np.zeros((cells, FOLDS, len(self.edges) - 1))
        self.sums = {(level.kind, kind): each for level, kind, each in study.empty_moments()}
        counted = 0
        for path in sorted(paths, key=lambda each: each.name):
            stored = Stored(path, "tally")
            counted += len(places := stored["places"])
            self.by_distance[places], self.by_band[places] = (
                stored["by_distance"],
                stored["by_band"],
            )
            for (level, kind), each in self.sums.items():
                add_sparse(stored, f"{level}.{kind}.tested", each.tested)
                add_sparse(stored, f"{level}.{kind}.totals", each.totals)
            if "example" in stored:
                self.example = np.split(stored["example"], stored["example_lengths"].cumsum())
        if counted != cells:
            raise ValueError("the tallies do not cover the kept cells")


def _find_markers(level: Level, tallies: _Tallies, study: Study, threads: int) -> MarkerRows:
    found, layout, known = MarkerRows(), study.quality.layout, study.annotation
    if (level.kind, "tiles") not in tallies.sums:
        return found
    genes_in = marker_rows.GeneFinder(known.genes)
    by_tile, by_gene = (tallies.sums.get((level.kind, kind)) for kind in ("tiles", "genes"))
    types, negative = {}, {}
    if study.genes is not None and level is study.main:
        names = study.genes.name
        types, negative = (
            {t: np.flatnonzero(np.isin(names, listed)) for t, listed in each.items()}
            for each in (known.types, known.negative_markers)
        )

    def of_group(group: int) -> MarkerRows:
        found_here, label, reference = (
            MarkerRows(),
            level.labels[group],
            level.reference_groups(group),
        )

        def against(sums: GroupMoments) -> markers.Contrast:
            return markers.welch_test(sums[group], sums[reference], sums.stratum)

        if by_tile:
            ranked = markers.rank_regions(against(by_tile), study.tiles)
            place = study.tiles, layout, genes_in
            found_here.regions += marker_rows.region_rows(label, level.stems[group], ranked, *place)
        sides = level.held_out == group, np.isin(level.held_out, reference)
        tested = markers.welch_test_bands(tallies.by_band, study.scales, *sides)
        found_here.distances += marker_rows.distance_rows(
            label, tested, tallies.edges * layout.resolution
        )
        if by_gene and study.genes:
            tested = against(by_gene)
            ranked = markers.rank_genes(tested, _FEWEST_GENES)
            found_here.genes += marker_rows.gene_rows(label, ranked, study.genes)
            found_here.names += marker_rows.name_rows(
                label, match_types(tested, types, negative), known.types, study.genes
            )
        return found_here

    for found_here in thread_map(of_group, range(len(level)), threads):
        for name, rows in vars(found_here).items():
            getattr(found, name).extend(rows)
    return found


def _write_markers(out: Path, prefix: str, found: MarkerRows, study: Study) -> None:
    write_rows(out / f"{prefix}markers.bedpe", RegionRow, found.regions)
    write_rows(out / f"{prefix}marker_distances.tsv", DistanceRow, found.distances)
    if study.genes is not None:
        write_rows(out / f"{prefix}gene_markers.tsv", GeneRow, found.genes)


def _map(stored: Stored, name: str) -> Array:
    flat = inflate(stored[name], np.float32)
    return flat.reshape(round(len(flat) ** 0.5), -1)


def _total(maps: list[Stored], name: str) -> Array:
    total = _map(maps[0], name)
    for each in maps[1:]:
        total += _map(each, name)
    return total


def _compartments(
    maps: list[Stored], layout: Layout, study: Study, threads: int
) -> tuple[Array, list[str]]:
    """The tracks (groups + 1, bins), the last of all groups together, and where they have no sign.

    That last one guides the groups' own, so they agree in sign even if it is arbitrary.
    """
    guides: Sequence[Array | None] = [None] * len(layout.names)
    if study.annotation.track is not None:
        guides = compartments.bin_means(study.annotation.track, layout)
    elif study.annotation.genes is not None:
        guides = compartments.gene_density(study.annotation.genes, layout)

    def of_chromosome(c: int) -> tuple[Array, bool]:
        common, is_oriented = compartments.compartment_track(_total(maps, f"track_{c}"), guides[c])
        if len(maps) == 1:
            return np.array([common, common]), is_oriented
        by_group = [
            compartments.compartment_track(_map(each, f"track_{c}"), common)[0] for each in maps
        ]
        return np.array([*by_group, common]), is_oriented

    threads = threads if max(layout.bins) >= _BINS_FOR_THREADS else 1
    found = list(thread_map(of_chromosome, range(len(layout.names)), threads))
    unoriented = [
        name
        for name, guide, (tracks, is_oriented) in zip(layout.names, guides, found, strict=True)
        if guide is None or not (is_oriented or np.isnan(tracks).all())
    ]
    return np.hstack([tracks for tracks, _ in found]).astype(np.float32), unoriented


def _profiles(told: Description, tallies: _Tallies, maps: list[Stored], tracks: Array) -> Profiles:
    study, found = told.study, told.found
    layout, cluster = study.quality.layout, study.clusters.cluster
    by_band = tallies.by_band.sum(axis=1)
    distances, decay = profiles.contact_probability(
        tallies.by_distance * (study.scales * ~study.clusters.excluded)[:, None],
        cluster - 1,
        study.fine_edges,
        study.quality.stored,
    )
    shown = _telling_chromosome(found.regions, layout)
    dot_genes, dots = _dots(study, tallies.sums.get((study.main.kind, "genes")), found.genes)
    return Profiles(
        layout=layout,
        edges=tallies.edges,
        by_band=by_band.astype(np.float32),
        decay_distances=distances,
        decay=decay,
        distances=found.distances,
        factor=drawn_factor(layout),
        maps=np.stack([_map(each, f"drawn_{shown}") for each in maps[:DRAWN_GROUPS]]),
        shown=shown,
        example_cell=study.clusters.cells[study.typical],
        example=tallies.example[shown],
        member=study.main.member,
        track_resolution=told.track_resolution,
        tracks=tracks,
        dot_genes=dot_genes,
        dots=dots,
        boundary_resolution=told.boundaries.layout.resolution,
        boundaries=told.boundaries.bins,
    )


def _dots(
    study: Study, sums: GroupMoments | None, marking: list[GeneRow]
) -> tuple[list[str], Array]:
    """The first few markers of each group, with their mean scores and how often they are seen."""
    each = min(8, max(1, _DOT_GENES // len(study.main)))
    names = list(dict.fromkeys(row.gene for row in marking if row.rank <= each))[:_DOT_GENES]
    if not (names and sums and study.genes):
        return [], np.zeros((2, len(study.main), 0), np.float32)
    rows = [study.genes.name.tolist().index(name) for name in names]
    ratios = sums.tested[:, rows] / sums.totals[:, sums.stratum[rows]].clip(1e-12)
    return names, np.stack([ratios[..., 0], ratios[..., 3]]).astype(np.float32)


def _telling_chromosome(regions: list[RegionRow], layout: Layout) -> int:
    """The chromosome with the most weight of regions, or else the longest."""
    weights: Counter[str] = Counter()
    for region in regions:
        weights[region.chrom1] += markers.MOST_REGIONS // region.rank
    if not regions:
        return int(np.argmax(layout.sizes))
    return layout.names.index(weights.most_common(1)[0][0])
