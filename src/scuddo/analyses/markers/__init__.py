"""Marker regions and marker distances: where a group has more contacts than the others."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo.analyses.base import Analysis, Description
from scuddo.analyses.cells import CellBlock
from scuddo.analyses.contrasts import distance_test, feature_test
from scuddo.analyses.counts import Counts, FeatureCounts, Features, PerCell
from scuddo.analyses.dosage import dosage_warnings
from scuddo.analyses.markers.ranking import rank_regions
from scuddo.analyses.markers.rows import DistanceRow, RegionRow, distance_rows, region_rows
from scuddo.analyses.sums import Sums
from scuddo.biology.distances import distance_edges
from scuddo.biology.levels import Level
from scuddo.biology.tiles import Tiles, count_tiles, tile_genome
from scuddo.outputs.formats.rows import ResultTable, write_rows

if TYPE_CHECKING:
    from scuddo.outputs.report.charts import ReportPart
    from scuddo.outputs.report.findings import Findings
    from scuddo.outputs.report.sections.overview import OverviewColumn

# The report draws the chromosome that has the most of each group's first so many regions.
_LEADING_REGIONS = 100


class Markers(Analysis):
    """Tests every tile of the map, and every band of distance, between the groups of each level."""

    name = "markers"
    files = tuple(
        prefix + table
        for prefix in ("", "subcluster_", "state_")
        for table in ("markers.bedpe", "marker_distances.tsv")
    )
    tables: ClassVar = {
        "markers": ResultTable(
            "markers.bedpe", RegionRow, "Each group's marker regions, as in `markers.bedpe`."
        ),
        "marker_distances": ResultTable(
            "marker_distances.tsv",
            DistanceRow,
            "Each group's share of contacts by distance, as in `marker_distances.tsv`.",
        ),
    }

    @cached_property
    def tiles(self) -> Tiles:
        study = self.study
        contacts_per_group = float(study.scales @ study.depth) / len(study.main)
        groups = sum(map(len, study.levels))
        return tile_genome(study.quality.layout, contacts_per_group, groups, study.fold_of)

    @cached_property
    def regions(self) -> Features:
        return Features(
            "regions", self.tiles.loci, self.tiles.stratum, self.tiles.strata, "stratum"
        )

    def tally(self, cells: CellBlock) -> Counts:
        counts = count_tiles(cells.layout, cells.lengths, cells.pixels, self.tiles)
        return {
            "regions": FeatureCounts(self.regions, counts.by_tile, counts.by_stratum),
            "by_band": PerCell(counts.by_band),
        }

    def describe(self, sums: Sums, out: Path, threads: int) -> Description:
        study, by_band = self.study, sums.per_cell("by_band")
        edges = distance_edges(study.quality.layout)
        regions: dict[str, list[RegionRow]] = {}
        distances: dict[str, list[DistanceRow]] = {}
        for level in study.compared_levels:
            regions[level.kind] = self._marker_regions(sums, level, threads)
            test = distance_test(self, by_band, level)
            distances[level.kind] = [
                row
                for label, contrast in zip(
                    level.labels, thread_map(test, range(len(level)), threads), strict=True
                )
                for row in distance_rows(label, contrast, edges * study.quality.layout.resolution)
            ]
        for prefix, level in study.level_by_prefix.items():
            write_rows(out / f"{prefix}markers.bedpe", RegionRow, regions.get(level.kind, []))
            path = out / f"{prefix}marker_distances.tsv"
            write_rows(path, DistanceRow, distances.get(level.kind, []))

        main_regions = regions.get(study.main.kind, [])
        listed = Counter(row.cluster for row in main_regions)
        return Description(
            groups={"marker_regions": [listed[label] for label in study.main.labels]},
            warnings=dosage_warnings(self, sums, self.regions),
            model={
                "edges": edges,
                "by_band": by_band.sum(axis=1).astype(np.float32),
                "telling_chromosome": self._telling_chromosome(main_regions),
            },
        )

    def _marker_regions(self, sums: Sums, level: Level, threads: int) -> list[RegionRow]:
        test = feature_test(self, sums, self.regions, level)

        def of_group(group: int) -> list[RegionRow]:
            ranked = rank_regions(test(group), self.tiles)
            names = level.labels[group], level.stems[group]
            return list(region_rows(*names, ranked, self.tiles, self.study.genes_in))

        return [row for rows in thread_map(of_group, range(len(level)), threads) for row in rows]

    def _telling_chromosome(self, regions: list[RegionRow]) -> int | None:
        """The index of the chromosome whose marker regions rank highest, if there are any."""
        weights: Counter[str] = Counter()
        for region in regions:
            weights[region.chrom1] += _LEADING_REGIONS // region.rank
        names = self.study.quality.layout.names
        return names.index(weights.most_common(1)[0][0]) if regions else None

    @staticmethod
    def overview(findings: "Findings") -> list["OverviewColumn"]:
        from scuddo.analyses.markers.report import first_region_column

        return [first_region_column(findings)]

    @staticmethod
    def report(findings: "Findings") -> list["ReportPart"]:
        from scuddo.analyses.markers.report import marker_sections

        return [marker_sections(findings)]

    @staticmethod
    def methods(findings: "Findings") -> list[str]:
        from scuddo.analyses.markers.report import method_sentences

        return method_sentences(findings)

    @staticmethod
    def plots() -> Mapping[str, Callable[..., Any]]:
        from scuddo.analyses.markers.plots import markers

        return {"markers": markers}
