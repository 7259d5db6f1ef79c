"""A locus from a run's results: the pseudobulk maps, their tracks and the genes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import cooler
import h5py
import numpy as np
import pandas as pd

from scuddo._genome.maps import Array, Layout
from scuddo._genome.region import Region
from scuddo._messages.errors import InputError
from scuddo._messages.wording import counted, some
from scuddo._settings.values import format_base_pairs, suggestion
from scuddo.outputs.report.colours import cluster_colour, condition_colour
from scuddo.outputs.report.locus.view import GeneSpan, LocusView, MapColumn, Steps, log_ratio
from scuddo.outputs.report.markup import shorten
from scuddo.outputs.run_files import RunFiles

# A map is drawn with the finest bins that are no more than these across, and that give the median
# group a contact for each pixel.
_MOST_BINS, _FEWEST_BINS = 200, 25
MOST_CHOSEN_BINS = 2000
# A marked place gets this much on either side: its own length, or more.
_MARGIN, _MARGIN_BINS = 750_000, 12
# Depth and decay are measured up to this many lengths of the region away from it.
_CONTEXT = 10
_GENE_COLUMNS = ["chrom", "start", "end", "name", "strand"]


class PooledResults:
    """The groups that a run described. `genes`, as `gene_table` gives them, replace the run's."""

    def __init__(self, run: RunFiles, genes: pd.DataFrame | None = None) -> None:
        if "description" not in run.metrics:
            raise InputError("These results are of release 0.1, and have no .mcool. Run again.")
        self.run, self._told, self._given = run, run.metrics["description"], genes
        self.groups: list[dict[str, Any]] = self._told["groups"]
        # Subclusters and states may have maps too, and go by the names of their files.
        self._every = self.groups + [
            {"name": f"{kind} {n}", "file": f"{kind}_{n}", "cells": cells}
            for kind in ("subcluster", "state")
            for n, cells in enumerate(run.metrics.get(f"{kind}_sizes", ()), 1)
            if f"{kind}_{n}.mcool" in run
        ]
        # So does each group in each condition. Its entry says which `group` it is a part of.
        self._every += [
            entry | {"name": f"{entry['group']}, {entry['condition']}"}
            for entry in (run.metrics.get("conditions") or {}).get("maps", ())
        ]
        self._tables: dict[str, pd.DataFrame] = {}

    @cached_property
    def layout(self) -> Layout:
        """At the stored bin size."""
        with self._open(0, size := self._told["stored_resolution"]) as finest:
            return Layout(tuple(finest.chromnames), tuple(finest.chromsizes.tolist()), size)

    @cached_property
    def resolutions(self) -> list[int]:
        with h5py.File(self.mcool(0)) as file:
            return sorted(map(int, file["resolutions"]))

    def mcool(self, group: int) -> Path:
        return self.run[f"{self._every[group]['file']}.mcool"]

    @contextmanager
    def _open(self, group: int, resolution: int) -> Iterator[Any]:
        with h5py.File(self.mcool(group)) as file:
            yield cooler.Cooler(file[f"resolutions/{resolution}"])

    def condition(self, group: int) -> str | None:
        """The condition of a map that `conditions_of` returned, and None for any other."""
        condition: str | None = self._every[group].get("condition")
        return condition

    def conditions(self) -> list[str]:
        """The conditions that the run compared, the control first."""
        if not (comparison := self.run.metrics.get("conditions")):
            raise InputError(
                "The run compared no conditions. Describe it with --sample-column and "
                "--condition-column."
            )
        return [condition["name"] for condition in comparison["conditions"]]

    def conditions_of(self, group: int, wanted: str | None = None) -> list[int]:
        """The maps of a group's cells in each condition, or in the one that is `wanted`."""
        conditions = self.conditions() if wanted is None else [wanted]
        name = self.groups[group]["name"] if group < len(self.groups) else None
        maps = [
            number
            for number, entry in enumerate(self._every)
            if entry.get("condition") in conditions and entry["group"] == name
        ]
        if not maps:
            raise InputError(
                f"The group '{self._every[group]['name']}' has no map in the condition "
                f"{' or '.join(conditions)}. The described groups have one where they have cells "
                f"of {some(self.conditions(), 20)}."
            )
        return maps

    def title(self, group: int) -> str:
        if (condition := self.condition(group)) is not None:
            whole = self.title(self.find_group(str(self._every[group]["group"])))
            return f"{shorten(whole, 16)}, {shorten(condition, 16)}"
        prefix = "" if self._told["group_column"] or group >= len(self.groups) else "Cluster "
        return shorten(f"{prefix}{self._every[group]['name']}", 24)

    def find_group(self, name: str) -> int:
        """By its name, or by that of its files."""
        for key in ("name", "file"):
            if name in (names := [str(group[key]) for group in self._every]):
                return names.index(name)
        names = [str(group["name"]) for group in self._every if "condition" not in group]
        raise InputError(f"The results have no group '{name}'. They have {some(names, 20)}.")

    @cached_property
    def genes(self) -> pd.DataFrame:
        """Those that the run was given. Release 0.2 kept only those that it scored."""
        if self._given is not None:
            return self._given
        if "genes.bed" in self.run:
            return _read(
                self.run["genes.bed"], ["chrom", "start", "end", "name", "score", "strand"]
            )
        if not self._told["genes"]:
            return pd.DataFrame(columns=_GENE_COLUMNS)
        from anndata.io import read_elem

        with h5py.File(self.run["scuddo.h5ad"]) as file:
            scored: pd.DataFrame = read_elem(file["var"])
        return scored.assign(name=scored.index)

    def find_gene(self, name: str) -> GeneSpan:
        """In any case."""
        names = self.genes["name"]
        for matches in (names == name, names.str.lower() == name.lower()):
            if matches.any():
                return _spans(self.genes[matches])[0]
        example = f"coordinates such as {self.layout.names[0]}:2Mb-5Mb"
        if not len(names):
            raise InputError(
                f"'{name}' is no region, and these results know no genes. "
                f"Give --genes, or {example}."
            )
        raise InputError(
            f"'{name}' is neither a gene on the chromosomes in use nor {example}."
            + suggestion(name, names.tolist())
        )

    def genes_in(self, region: Region) -> list[GeneSpan]:
        return _spans(_overlapping(self.genes, region))

    def around(self, region: Region) -> Region:
        """A place with its surroundings."""
        margin = max(region.end - region.start, _MARGIN, _MARGIN_BINS * self.layout.resolution)
        return self._widened(region, margin)

    def _widened(self, region: Region, margin: int) -> Region:
        size = self.layout.sizes[self.layout.names.index(region.chromosome)]
        return Region(
            region.chromosome, max(region.start - margin, 0), min(region.end + margin, size)
        )

    def counts(self, group: int, region: Region, resolution: int) -> Array:
        """A group's raw symmetric map: (bins, bins)."""
        with self._open(group, resolution) as pooled:
            matrix: Array = pooled.matrix(balance=False).fetch(tuple(region))
        return matrix.astype(float)

    def locus(
        self,
        region: Region,
        groups: Sequence[int],
        resolution: int | None = None,
        marked: tuple[Region, Region] | None = None,
        title: str | None = None,
    ) -> LocusView:
        """These groups' maps, scaled to one depth, with their tracks."""
        size = self._checked(region, resolution) if resolution else self._supported(region, groups)
        maps = np.array([self.counts(group, region, size) for group in groups])
        shown = whole_bins(region, size)
        decays = np.array([self._decay(group, region, size)[: maps.shape[1]] for group in groups])
        depths = decays[:, 1:].sum(axis=1)
        columns = [
            MapColumn(
                f"{self.title(group)}: {counted(self._every[group]['cells'], 'cell')}",
                own * (np.median(depths[depths > 0]) / depth if depth else 1),
                self._colour(group),
                log_ratio(own, maps[rest].sum(axis=0), decay, decays[rest].sum(axis=0))
                if (rest := self._compared_with(group, groups))
                else None,
                self._track(group, "insulation.bedGraph", shown),
                self._track(group, "boundaries.bed", shown),
                self._track(group, "compartments.bedGraph", shown),
            )
            for group, own, decay, depth in zip(groups, maps, decays, depths, strict=True)
        ]
        return LocusView(
            title=title or str(region),
            region=shown,
            resolution=size,
            columns=columns,
            unit="Contacts at equal depth" if len(groups) > 1 else "Contacts",
            genes=self.genes_in(shown),
            marked=marked,
            oriented=region.chromosome not in self._told["compartments"]["unoriented"],
        )

    def _compared_with(self, group: int, shown: Sequence[int]) -> list[int]:
        """The positions of the other maps shown. For a condition, those of the same group."""
        whole = self._every[group].get("group")
        others = [n for n, other in enumerate(shown) if other != group]
        return [n for n in others if self._every[shown[n]].get("group") == whole] or others

    def _colour(self, group: int) -> str:
        if (condition := self.condition(group)) is None:
            return cluster_colour(group + 1)
        return condition_colour(self.conditions().index(condition))

    def _decay(self, group: int, region: Region, resolution: int) -> Array:
        """A group's contacts by distance in the wider surroundings, which a marker hardly moves."""
        wider = self._widened(region, _CONTEXT * (region.end - region.start))
        with self._open(group, resolution) as pooled:
            pixels = pooled.matrix(balance=False, sparse=True).fetch(tuple(wider))
        return np.bincount(np.abs(pixels.col - pixels.row), pixels.data, pixels.shape[0])

    def _checked(self, region: Region, resolution: int) -> int:
        if resolution not in self.resolutions:
            raise InputError(
                f"The pseudobulk maps have no bins of {format_base_pairs(resolution)}. They have "
                f"{', '.join(map(format_base_pairs, self.resolutions))}."
            )
        return require_drawable(region, resolution)

    def _supported(self, region: Region, groups: Sequence[int]) -> int:
        length = region.end - region.start
        sizes = [size for size in self.resolutions if length <= _MOST_BINS * size]
        sizes = sizes or self.resolutions[-1:]
        sizes = [size for size in sizes if length >= _FEWEST_BINS * size] or sizes[:1]
        contacts = np.median([np.triu(self.counts(g, region, sizes[-1]), 1).sum() for g in groups])
        return next((size for size in sizes if contacts >= (length / size) ** 2 / 2), sizes[-1])

    def _track(self, group: int, kind: str, region: Region) -> Steps | None:
        """None for results that lack it."""
        if (name := f"{self._every[group]['file']}.{kind}") not in self.run:
            return None
        if name not in self._tables:
            names = ["chrom", "start", "end", *["name"] * kind.endswith(".bed"), "value"]
            self._tables[name] = _read(self.run[name], names)
        rows = _overlapping(self._tables[name], region)
        return Steps(*(rows[column].to_numpy(float) for column in Steps._fields))


def whole_bins(region: Region, resolution: int) -> Region:
    first, stop = region.bins(resolution)
    return Region(region.chromosome, first * resolution, stop * resolution)


def require_drawable(region: Region, resolution: int) -> int:
    if (bins := (region.end - region.start) // resolution) > MOST_CHOSEN_BINS:
        raise InputError(
            f"{region} has {bins:,} bins of {format_base_pairs(resolution)}, and at most "
            f"{MOST_CHOSEN_BINS:,} can be drawn. Give a smaller region, or larger bins."
        )
    return resolution


def _read(path: Path, columns: list[str]) -> pd.DataFrame:
    """A BED or bedGraph of ours, whose first line may be a remark."""
    with path.open(encoding="utf-8") as file:
        has_remark = file.read(2) == "# "
    texts = dict.fromkeys(("chrom", "name", "strand"), str)
    return pd.read_table(
        path, names=columns, skiprows=int(has_remark), dtype=texts, keep_default_na=False, quoting=3
    )


def _overlapping(table: pd.DataFrame, region: Region) -> pd.DataFrame:
    near = table[(table["start"] < region.end) & (region.start < table["end"])]
    return near[near["chrom"] == region.chromosome]


def _spans(genes: pd.DataFrame) -> list[GeneSpan]:
    rows = zip(*(genes[column].tolist() for column in _GENE_COLUMNS), strict=True)
    return [GeneSpan(name, Region(c, start, end), strand) for c, start, end, name, strand in rows]
