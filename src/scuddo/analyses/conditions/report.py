"""The report's chapter on the conditions, and its sentences in the methods."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from scuddo._genome.region import Region
from scuddo._messages.wording import counted, some
from scuddo.analyses.conditions import figures
from scuddo.analyses.conditions.figures import Samples
from scuddo.analyses.conditions.tables import KINDS
from scuddo.biology.moments import FALSE_DISCOVERY_RATE
from scuddo.outputs.report.charts import Picture, ReportPart, Section
from scuddo.outputs.report.colours import condition_colour
from scuddo.outputs.report.drawing import panels
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.locus.drawing import draw_locus, locus_figure
from scuddo.outputs.report.locus.reading import PooledResults
from scuddo.outputs.report.markup import Html, code, folded, html, note, shorten, swatch, table

_CHAPTER = "What differs between the conditions?"
_MOST_VOLCANOES, _MOST_ABUNDANCES, _MOST_MAPS = 6, 40, 4
_Part = tuple[Section, dict[str, Figure]]


def condition_chapter(findings: Findings) -> ReportPart:
    """Return the design, the findings' numbers, the samples, and the strongest differences."""
    chapter = _Chapter(findings)
    parts = [chapter.design(), chapter.summary(), chapter.components(), chapter.abundance()]
    parts += [chapter.volcanoes(), chapter.loci(), chapter.maps()]
    made = [part for part in parts if part]
    drawn = {name: figure for _, of_part in made for name, figure in of_part.items()}
    return ReportPart([section for section, _ in made], drawn, _CHAPTER)


def method_sentences(findings: Findings) -> list[str]:
    comparison = findings.metrics["conditions"]
    samples = sum(condition["samples"] for condition in comparison["conditions"])
    adjusted = some(comparison["adjusted_for"], 10)
    return [
        f"The effect of {comparison['condition_column']} was tested within each "
        f"{findings.group_noun}, with {counted(samples, 'sample')} as replicates"
        f"{f' and adjusted for {adjusted}' if adjusted else ''}. Each sample's cells were summed, "
        "and weighted by the variance of counting, of its cells and between samples. Counts were "
        "fitted by a negative binomial model and A/B scores by a linear one, with quasi-likelihood "
        "tests whose variances were moderated by empirical Bayes (Smyth 2004). The false discovery "
        f"rate was controlled within each {findings.group_noun} and contrast, allowing for their "
        "number (Benjamini and Bogomolov 2014)."
    ]


class _Chapter:
    """Each method returns a section with its figures, or None if there is nothing to show."""

    def __init__(self, findings: Findings) -> None:
        self.findings, self.noun = findings, findings.group_noun
        self.comparison, self.model = findings.metrics["conditions"], findings.models["conditions"]
        self.groups = [str(group["name"]) for group in findings.metrics["description"]["groups"]]
        self.has_cells = self.model["cells"].any(axis=1)
        self.cells = self.model["cells"][self.has_cells]
        is_numeric = self.comparison["control"] is None
        self.samples = Samples(
            np.array(self.model["samples"])[self.has_cells].tolist(),
            [condition["name"] for condition in self.comparison["conditions"]],
            self.model["sample_class"][self.has_cells],
            self.model["sample_value"][self.has_cells] if is_numeric else None,
            self.comparison["condition_column"],
        )
        self.tests = {
            kind: pd.read_table(
                findings.run[f"{kind}.tsv"],
                usecols=["group", "contrast", "effect", "p_value", "q_value"],
                dtype={"group": "category", "contrast": "category"},
                keep_default_na=False,
            )
            for kind in KINDS
            if f"{kind}.tsv" in findings.run
        }

    def _title(self, group: str, contrast: str | None = None) -> str:
        title = shorten(group if self.findings.group_column else f"Cluster {group}", 24)
        has_several = contrast and len(self.comparison["contrasts"]) > 1
        return f"{title}, {shorten(str(contrast), 30)}" if has_several else title

    def design(self) -> _Part:
        samples, comparison = self.samples, self.comparison
        names = [
            swatch(condition_colour(number), shorten(name, 30))
            for number, name in enumerate(samples.conditions)
        ]
        rows = []
        for title, cells in zip(
            ["All", *map(self._title, self.groups)],
            [self.cells.sum(axis=1), *self.cells.T],
            strict=True,
        ):
            sides = (cells[samples.condition == number] for number in range(len(names)))
            counts = (f"{n.sum():,} in {counted(int((n > 0).sum()), 'sample')}" for n in sides)
            rows.append([title, *counts])
        by_sample = table(
            ["Sample", "Condition", *map(self._title, self.groups)],
            (
                [shorten(name, 30), names[condition], *(f"{count:,}" for count in cells)]
                for name, condition, cells in zip(
                    samples.names, samples.condition, self.cells, strict=True
                )
            ),
            left=(0, 1),
        )
        text = f"The replicates are the values of {code(comparison['sample_column'])}. "
        if comparison["control"] is None:
            text += (
                f"{code(samples.column)} holds numbers, so each effect is a slope. Its samples "
                "are cut at the median only to be counted and drawn."
            )
        else:
            text += f"Each {code(samples.column)} is compared with {code(comparison['control'])}."
        if adjusted := comparison["adjusted_for"]:
            columns = (f"{code(name)} (as {kind})" for name, kind in adjusted.items())
            text += f" The comparison is adjusted for {', '.join(columns)}."
        body = table(["Cells", *names], rows) + folded("The cells of each sample", by_sample)
        return Section("condition_design", "Design", text, Html(body)), {}

    def summary(self) -> _Part:
        counts = {
            kind: (tests["q_value"] <= FALSE_DISCOVERY_RATE)
            .groupby([tests["group"], tests["contrast"]], observed=True)
            .agg(["sum", "size"])
            .to_dict("index")
            for kind, tests in self.tests.items()
        }
        reasons = {
            (str(row["group"]), row["contrast"]): row["reason"]
            for row in self.comparison["not_tested"]
        }
        rows = []
        for pair in ((g, c) for g in self.groups for c in self.comparison["contrasts"]):
            entries = [of_kind.get(pair) for of_kind in counts.values()]
            texts = [f"{n['sum']:,} of {n['size']:,}" if n else "\u2013" for n in entries]
            remark = [f"Not tested: {reasons[pair]}" if pair in reasons else ""] * bool(reasons)
            rows.append([self._title(*pair), *texts, *remark])
        header = [self.noun.capitalize(), *map(str.capitalize, counts), *[""] * bool(reasons)]
        text = (
            f"How many of the tested features differ, at a false discovery rate of "
            f"{FALSE_DISCOVERY_RATE:.0%}. Features with too few contacts are not tested. The "
            "tables in <code>conditions/</code> have a row for each test."
        )
        body = table(header, rows, left=(0, len(counts) + 1))
        return Section("condition_findings", "Findings", text, body), {}

    def components(self) -> _Part | None:
        if not self.model["explained"].any():
            return None
        figure, (axes,) = panels(1, 1, 6, 4)
        points = self.model["components"][self.has_cells]
        figures.draw_components(axes, self.samples, points, self.model["explained"])
        text = (
            f"The samples' principal components, from the tested regions of every {self.noun}. "
            "Look for a sample that lies alone, or for a pattern that follows a batch. A condition "
            "that changes few regions need not separate the samples."
        )
        return _pictured("condition_samples", "Samples", text, figure)

    def abundance(self) -> _Part | None:
        if len(self.groups) < 2:
            return None
        tests = self.tests["abundance"]
        changed = set(tests["group"][tests["q_value"] <= FALSE_DISCOVERY_RATE])
        shown = np.sort(np.argsort(-self.cells.sum(axis=0), kind="stable")[:_MOST_ABUNDANCES])
        titles = [self._title(self.groups[n]) + " *" * (self.groups[n] in changed) for n in shown]
        figure, (axes,) = panels(1, 1, float(np.clip(2.5 + 0.9 * len(shown), 6, 11)), 3.6)
        shares = self.cells / self.cells.sum(axis=1, keepdims=True)
        figures.draw_abundance(axes, self.samples, titles, shares[:, shown])
        text = (
            f"Each point is a sample, and * marks a {self.noun} whose share differs. Shares add up "
            f"to 100%, so a gain in one {self.noun} is a loss in the others."
        )
        return _pictured("condition_abundance", "Abundance", text, figure)

    def volcanoes(self) -> _Part:
        tests = self.tests["regions"]
        families = [family for _, family in tests.groupby(["group", "contrast"], observed=True)]
        if not families:
            text = "No region could be tested: the samples are too few, or have too few contacts."
            return Section("condition_volcano", "Volcano plots", "", note(text)), {}
        shown = sorted(families, key=lambda family: family["p_value"].min())[:_MOST_VOLCANOES]
        figure, grid = panels(len(shown), 3, 3.2, 3)
        for axes, family in zip(grid, shown, strict=True):
            title = self._title(family["group"].iloc[0], family["contrast"].iloc[0])
            effect = figures.effect_title("regions", self.comparison)
            figures.draw_volcano(axes, family, title, effect)
        text = "Each point is a region, and the significant ones are in colour."
        if len(shown) < len(families):
            text += f" Shown are the {len(shown)} comparisons with the smallest p-values."
        return _pictured("condition_volcano", "Volcano plots", text, figure)

    @property
    def _significant_loci(self) -> list[dict[str, Any]]:
        return [locus for locus in self.model["loci"] if locus["q_value"] <= FALSE_DISCOVERY_RATE]

    def loci(self) -> _Part | None:
        if not (loci := self.model["loci"]):
            return None
        figure, grid = panels(len(loci), 3, 3.2, 2.7)
        reference = shorten(self.samples.conditions[0], 20)
        for axes, locus, values in zip(grid, loci, self.model["locus_values"], strict=True):
            cells = self.cells[:, self.groups.index(locus["group"])]
            figures.draw_sample_points(axes, self.samples, values[self.has_cells], cells)
            verdict = "" if locus in self._significant_loci else ", not significant"
            heading = self._title(locus["group"], locus["contrast"])
            axes.set_title(
                f"{_locus_name(locus)}\n{heading}\nq = {locus['q_value']:.2g}{verdict}", size=8
            )
            axes.set_ylabel(f"log2 over {reference}")
        text = (
            "The regions and genes with the strongest evidence. Each point is a sample, and its "
            "area follows the number of cells. The points are not adjusted for other columns."
        )
        return _pictured("condition_loci", "The strongest loci", text, figure)

    def maps(self) -> _Part | None:
        if not self._significant_loci:
            return None
        locus, results = self._significant_loci[0], PooledResults(self.findings.run)
        start1, end1, start2, end2 = locus["ends"]
        sides = Region(locus["chromosome"], start1, end1), Region(locus["chromosome"], start2, end2)
        control, *others = results.conditions_of(results.find_group(locus["group"]))
        others.sort(key=lambda n: not locus["contrast"].startswith(f"{results.condition(n)}_vs_"))
        region = results.around(sides[0]._replace(end=end2))
        shown = [control, *sorted(others[: _MOST_MAPS - 1])]
        view = results.locus(region, shown, None, sides, _locus_name(locus))
        draw_locus(view, figure := locus_figure(view))
        command = f"scuddo plot RESULTS --region REGION --groups {locus['group']} --by-condition"
        text = (
            f"The strongest locus, outlined in the maps of {html(self._title(locus['group']))}. "
            f"{code(command)} draws any other place."
        )
        return _pictured("condition_maps", "Its maps", text, figure)


def _pictured(anchor: str, title: str, text: str, figure: Figure) -> _Part:
    return Section(anchor, title, text, Picture(anchor, title)), {anchor: figure}


def _locus_name(locus: dict[str, Any]) -> str:
    if locus["gene"]:
        return shorten(locus["gene"], 30)
    start1, end1, start2, end2 = (f"{position / 1e6:.6g}" for position in locus["ends"])
    return f"{shorten(locus['chromosome'], 12)}:{start1}-{end1} with {start2}-{end2} Mb"
