"""Copy number: each cell's ratios, the clones, their segments, and focal amplifications."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo._messages.errors import InputError
from scuddo._messages.wording import natural_key, some
from scuddo._settings import Settings
from scuddo._settings.values import suggestion
from scuddo.analyses.base import Analysis, AnnDataSlots, Description
from scuddo.analyses.cells import CellBlock
from scuddo.analyses.copy_number.coverage import (
    Coverage,
    Pool,
    count_ends,
    coverage_layout,
    evenly_spaced,
    sex_chromosomes,
)
from scuddo.analyses.copy_number.differences import dosage_model
from scuddo.analyses.copy_number.estimate import Estimate, estimate_copy_number, pools_of
from scuddo.analyses.copy_number.rows import (
    NEUTRAL,
    AmplificationRow,
    CarrierRow,
    SegmentRow,
    amplification_rows,
    place_of,
    region_name,
    segment_rows,
    write_seg,
)
from scuddo.analyses.copy_number.windows import Windows
from scuddo.analyses.counts import Counts, PerCell, Summed
from scuddo.analyses.sums import Sums
from scuddo.biology.study import Study
from scuddo.outputs.formats.rows import ResultTable, write_rows
from scuddo.store.manifest import Manifest

if TYPE_CHECKING:
    from scuddo.outputs.report.charts import ReportPart
    from scuddo.outputs.report.findings import Findings

_SEGMENTS, _SEG = "copy_number/segments.tsv", "copy_number/segments.seg"
_AMPLIFICATIONS = "copy_number/amplifications.tsv"
_CARRIERS = "copy_number/amplification_cells.tsv"
# Normal cells with fewer contact ends in a bin would add more noise than they take out.
_FEWEST_NORMAL_ENDS = 10
# The rows of the report's heat map, which is about 650 pixels high.
_DRAWN_CELLS = 600


def _table(file: str, row: Any, content: str) -> ResultTable:
    return ResultTable(
        file,
        row,
        f"{content}, as in `{file}`.",
        lambda metrics: metrics.get("description", {}).get("copy_number"),
        "This result has no copy number. Describe it again, without 'no_copy_number'.",
    )


class CopyNumber(Analysis):
    """Estimates copy number from each cell's coverage.

    The model has the `Windows` of the second pass, the cells of the report's heat map, and under
    `dosage_` what `analyses.dosage` corrects the other analyses' tests with.
    """

    name = "copy_number"
    files = (_SEGMENTS, _SEG, _AMPLIFICATIONS, _CARRIERS)
    tables: ClassVar = {
        "segments": _table(_SEGMENTS, SegmentRow, "The copy-number segments of groups and clones"),
        "amplifications": _table(_AMPLIFICATIONS, AmplificationRow, "The focal amplifications"),
        "amplification_cells": _table(
            _CARRIERS, CarrierRow, "The cells that carry each amplification"
        ),
    }

    @staticmethod
    def check(manifest: Manifest, settings: Settings) -> None:
        if (normal := settings.normal_group) is None:
            return
        if settings.no_copy_number:
            raise InputError("--normal-group has no use with --no-copy-number. Leave one out.")
        if (groups := manifest.groups()) is None:
            if not normal.isdecimal():
                raise InputError(
                    f"--normal-group is '{normal}', but the clusters are described, and they have "
                    "numbers. Give --group-column the column that has this value."
                )
        elif normal not in groups:
            names = sorted({name for name in groups if name is not None}, key=natural_key)
            raise InputError(
                f"--normal-group is '{normal}', but the column '{manifest.group_column}' has only "
                f"{some(names)}.{suggestion(normal, names)}"
            )

    @staticmethod
    def is_wanted(study: Study) -> bool:
        return not study.settings.no_copy_number

    @cached_property
    def layout(self) -> Layout:
        """The bins in which coverage is counted."""
        quality = self.study.quality
        contacts = float(quality.used_contacts[quality.order].sum())
        return coverage_layout(quality.stored, len(quality.order), contacts)

    def _count(self, cells: CellBlock) -> tuple[Coverage, Array]:
        counted = cells.lengths, cells.pixels, cells.between
        ends, by_distance = count_ends(cells.layout, self.layout, *counted)
        return Coverage.from_ends(self.layout, ends), by_distance

    def tally(self, cells: CellBlock) -> Counts:
        coverage, by_distance = self._count(cells)
        return {
            # As integers, so that the rows of all cells are gathered without being widened.
            "relative": PerCell(coverage.relative.view(np.uint16)),
            "depth": PerCell(coverage.depth),
            "by_distance": Summed(by_distance),
        }

    def describe(self, sums: Sums, out: Path, threads: int) -> Description:
        study, main = self.study, self.study.main
        relative = sums.per_cell("relative").view(np.float16)
        coverage = Coverage(self.layout, relative, sums.per_cell("depth"))
        cells = np.flatnonzero((coverage.depth > 0) & ~study.clusters.excluded)
        if not len(cells):
            return Description()
        groups = pools_of(coverage, main.member, cells)
        normal, serious_warnings = self._normal_pool(groups)
        estimate = estimate_copy_number(
            coverage, sums.total("by_distance"), cells, list(groups.values()), normal
        )
        clones = pools_of(coverage, estimate.clone, cells)

        rows = {
            main.stems[group]: list(
                segment_rows(estimate, pool, str(main.labels[group]), main.kind)
            )
            for group, pool in groups.items()
        }
        for clone, pool in clones.items():
            name = f"clone_{clone + 1}"
            rows[name] = list(segment_rows(estimate, pool, name, "clone"))
        write_rows(out / _SEGMENTS, SegmentRow, [row for own in rows.values() for row in own])
        write_seg(out / _SEG, rows)
        amplifications, carriers = amplification_rows(
            estimate, study.clusters.cells, study.output_rows, study.genes_in
        )
        write_rows(out / _AMPLIFICATIONS, AmplificationRow, amplifications)
        write_rows(out / _CARRIERS, CarrierRow, carriers)

        changed = {name: self._changed_share(own) for name, own in rows.items()}
        dosage = dosage_model(
            estimate, self._contrasts(estimate, cells, groups, clones), study.scales
        )
        sizes, windows = np.bincount(estimate.clone), estimate.windows
        summary = {
            "has_changes": bool(len(clones) > 1 or amplifications or any(changed.values())),
            "normal_group": study.settings.normal_group if normal else None,
            "baseline_clone": None if estimate.flattest is None else estimate.flattest + 1,
            "resolution": self.layout.resolution,
            "window": round(len(windows.bins) / len(windows.starts)) * self.layout.resolution,
            "masked_bins": len(coverage.chromosome) - len(windows.bins),
            "masked_peaks": [region_name(*place_of(coverage, [n])) for n in estimate.repeats],
            "clones": [
                {"clone": n + 1, "cells": int(sizes[n]), "changed_share": changed[f"clone_{n + 1}"]}
                for n in clones
            ],
            "amplifications": len(amplifications),
            "corrected_segments": len(dosage.get("expected", ())),
        }
        description = Description(
            columns={"clone": ("int", (estimate.clone + 1).tolist())},
            groups={"changed_share": [changed.get(stem, 0.0) for stem in main.stems]},
            summary={"copy_number": summary},
            serious_warnings=serious_warnings,
            model=self._model(estimate) | {f"dosage_{key}": dosage[key] for key in dosage},
        )
        if estimate.x_copies.any():
            self._add_sex(description, estimate.x_copies)
        return description

    def _normal_pool(self, groups: dict[int, Pool]) -> tuple[Pool | None, list[str]]:
        """Return the cells of `--normal-group`, or else a warning if they cannot be used."""
        if (name := self.study.settings.normal_group) is None:
            return None, []
        pool = {str(self.study.main.labels[group]): pool for group, pool in groups.items()}.get(
            name
        )
        if pool and pool.ends >= _FEWEST_NORMAL_ENDS:
            return pool, []
        cause = "has too few contacts" if pool else "has none of the kept cells"
        return None, [
            f"The normal {self.study.main.kind} '{name}' {cause}, so copy number was estimated "
            "without normal cells."
        ]

    def _changed_share(self, rows: list[SegmentRow]) -> float:
        """Return the share of the autosomal bins that lie in called segments."""
        sex_linked = [self.layout.names[index] for index in sex_chromosomes(self.layout).values()]
        autosomal = [row for row in rows if row.chrom not in sex_linked]
        called = sum(row.bins for row in autosomal if row.call != NEUTRAL)
        return round(called / max(sum(row.bins for row in autosomal), 1), 4)

    def _contrasts(
        self, estimate: Estimate, cells: Array, groups: dict[int, Pool], clones: dict[int, Pool]
    ) -> Iterator[tuple[Pool, list[Pool]]]:
        """Yield each set of cells that a test may compare, and those it is compared with."""
        for level in self.study.compared_levels:
            is_main = level is self.study.main
            pools = groups if is_main else pools_of(estimate.coverage, level.member, cells)
            for group, pool in pools.items():
                if others := [pools[n] for n in level.reference_groups(group) if n in pools]:
                    yield pool, others
        groupings = [estimate.x_copies - 1]
        if (column := self.study.settings.sample_column) is not None:
            samples = self.study.column(column)
            numbers = {name: n for n, name in enumerate(dict.fromkeys(samples))} | {None: -1}
            groupings.append(np.array([numbers[name] for name in samples]))
        for pools in (clones, *(pools_of(estimate.coverage, by, cells) for by in groupings)):
            for group, pool in pools.items():
                if others := [other for n, other in pools.items() if n != group]:
                    yield pool, others

    def _model(self, estimate: Estimate) -> dict[str, Any]:
        """Return the windows, and the rows of the report's heat map."""
        coverage, windows, member = estimate.coverage, estimate.windows, self.study.main.member
        first, last = windows.bins[windows.starts], windows.bins[np.r_[windows.starts[1:], 0] - 1]
        is_amplified = np.isin(first, [amplified.bins[0] for amplified in estimate.amplifications])
        drawn = evenly_spaced(np.lexsort((member, estimate.clone)), _DRAWN_CELLS)
        ratios, _ = windows.ratios(coverage, drawn)
        order = np.lexsort(
            (-ratios[:, is_amplified].sum(axis=1), member[drawn], estimate.clone[drawn])
        )
        return vars(windows) | {
            "window_chrom": np.array(self.layout.names)[coverage.chromosome[first]],
            "window_start": coverage.start[first],
            "window_end": coverage.end[last],
            "window_amplification": is_amplified,
            "drawn_ratios": ratios[order].clip(max=1000).astype(np.float16),
            "drawn_clone": estimate.clone[drawn[order]],
            "drawn_group": member[drawn[order]],
        }

    def _add_sex(self, description: Description, x_copies: Array) -> None:
        """Add the column `probable_sex`, and a warning that says what it rests on."""
        letters = sex_chromosomes(self.layout)
        letter, one, two = ("X", "XY", "XX") if "X" in letters else ("Z", "ZW", "ZZ")
        description.columns["probable_sex"] = ("text", [(None, one, two)[n] for n in x_copies])
        _, with_one, with_two = np.bincount(x_copies, minlength=3).tolist()
        description.warnings.append(
            f"{with_one:,} cells have about half as much {self.layout.names[letters[letter]]} as "
            f"{with_two:,} others with the same autosomes. That is probably sex, or else the loss "
            f"of one {letter}, and does not count as a clone. See probable_sex in cells.tsv."
        )

    def score(self, cells: CellBlock) -> Counts:
        if not self.model:
            return {}
        windows = Windows(*(self.model[key] for key in ("bins", "starts", "expected", "is_anchor")))
        ratios, _ = windows.ratios(self._count(cells)[0], np.arange(len(cells)))
        return {"ratios": PerCell(ratios.clip(max=np.finfo(np.float16).max).astype(np.float16))}

    def export(self, sums: Sums, out: Path) -> AnnDataSlots:
        from scuddo.outputs.formats.h5ad import region_frame

        if not self.model:
            return AnnDataSlots()
        places = (self.model[f"window_{name}"] for name in ("chrom", "start", "end"))
        windows = region_frame(*places, amplification=self.model["window_amplification"])
        return AnnDataSlots(
            obsm={"X_copy_number": sums.per_cell("ratios", self.study.output_rows)},
            uns={"copy_number_bins": windows},
        )

    @staticmethod
    def report(findings: "Findings") -> list["ReportPart"]:
        from scuddo.analyses.copy_number.report import copy_number_sections

        return [copy_number_sections(findings)]

    @staticmethod
    def methods(findings: "Findings") -> list[str]:
        from scuddo.analyses.copy_number.report import method_sentences

        return method_sentences(findings)

    @staticmethod
    def plots() -> Mapping[str, Callable[..., Any]]:
        from scuddo.analyses.copy_number.plots import copy_number

        return {"copy_number": copy_number}
