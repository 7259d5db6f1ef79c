"""The cell cycle, from the distances of each cell's contacts, and groups that may be its phases."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scuddo._genome.maps import Array
from scuddo._messages.wording import some
from scuddo.analyses.base import Analysis, Description
from scuddo.analyses.cycle.phases import CycleShares, Phases, cycle_phases, cycle_shares
from scuddo.analyses.markers import Markers
from scuddo.analyses.sums import Sums

if TYPE_CHECKING:
    from scuddo.outputs.cells import Kind
    from scuddo.outputs.report.charts import ReportPart
    from scuddo.outputs.report.findings import Findings
    from scuddo.outputs.report.sections.overview import OverviewColumn


class CellCycle(Analysis):
    """Gives each cell its shares of near and mitotic contacts, and warns of phases."""

    name = "cycle"

    def describe(self, sums: Sums, out: Path, threads: int) -> Description:
        study, main, markers = self.study, self.study.main, self.analyses["markers"]
        assert isinstance(markers, Markers)
        cycle = cycle_shares(sums.of("maps").per_cell("by_distance"), study.quality.stored)
        phases = Phases([], [])
        if cycle and len(main) > 1:
            phases = cycle_phases(cycle, main, sums.of("markers").moments(markers.regions, main))

        shares, members = self._shares(cycle), [main.member == group for group in range(len(main))]
        columns: dict[str, tuple[Kind, list[Any]]] = {
            name: ("float", [_rounded(value) for value in values.tolist()])
            for name, values in shares.items()
        }
        columns["mitotic"] = "bool", cycle.mitotic.tolist() if cycle else [None] * len(study.depth)
        groups: dict[str, list[Any]] = {
            name: [_median(values[cells]) for cells in members] for name, values in shares.items()
        }
        groups["mitotic_cells"] = [cycle and int(cycle.mitotic[cells].sum()) for cells in members]
        groups["phase"] = [phases.includes(group) for group in range(len(main))]
        return Description(
            columns=columns,
            groups=groups,
            summary={"mitotic_cells": cycle and int(cycle.mitotic.sum())},
            serious_warnings=list(self._warnings(phases, groups)),
        )

    def _shares(self, cycle: CycleShares | None) -> dict[str, Array]:
        """The three columns of shares, with NaN where the input cannot tell."""
        quality = self.study.quality
        unknown = np.full(len(quality.order), np.nan)
        between = quality.trans_contacts[quality.order] / quality.all_contacts[quality.order]
        return {
            "near_share": cycle.near if cycle else unknown,
            "mitotic_share": cycle.mitotic_range if cycle else unknown,
            # An input without any contact between chromosomes has left them out.
            "trans_share": between if between.any() else unknown,
        }

    def _warnings(self, phases: Phases, groups: dict[str, list[Any]]) -> Iterator[str]:
        main = self.study.main
        for group in phases.mitotic:
            yield (
                f"{groups['mitotic_cells'][group]:,} of the {(main.member == group).sum():,} cells "
                f"of {main.title(group)} look mitotic. It is likely a phase of the cell cycle, and "
                "not a type."
            )
        for alike in phases.alike:
            by_share = sorted((groups["near_share"][group], main.title(group)) for group in alike)
            listed = some((f"{title} ({share:.0%})" for share, title in by_share), 8)
            yield (
                "These differ in their share of near contacts, but hardly in which places touch: "
                f"{listed}. They may be phases of the cell cycle, and not types."
            )

    @staticmethod
    def overview(findings: "Findings") -> list["OverviewColumn"]:
        from scuddo.analyses.cycle.report import cycle_columns

        return cycle_columns(findings)

    @staticmethod
    def report(findings: "Findings") -> list["ReportPart"]:
        from scuddo.analyses.cycle.report import ranges_section

        return [ranges_section(findings)]


def _rounded(value: float) -> float | None:
    return None if math.isnan(value) else round(value, 4)


def _median(values: Array) -> float | None:
    known = values[~np.isnan(values)]
    return _rounded(float(np.median(known))) if len(known) else None
