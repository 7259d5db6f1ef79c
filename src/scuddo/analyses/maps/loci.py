"""The report's picture of the surroundings of the first markers, as `scuddo plot` draws them."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from scuddo._genome.region import Region
from scuddo.analyses.genes.rows import GeneRow
from scuddo.analyses.markers.rows import RegionRow
from scuddo.outputs.report.charts import MAPS, Picture, ReportPart, Section
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.locus.drawing import draw_locus, locus_size
from scuddo.outputs.report.locus.reading import PooledResults
from scuddo.outputs.report.locus.view import LocusView
from scuddo.outputs.report.markup import shorten

_MOST_LOCI, _MOST_GROUPS = 2, 4


class _Marker(NamedTuple):
    score: float
    group: str
    gene: str | None
    sides: tuple[Region, Region]

    @property
    def span(self) -> Region:
        first, second = self.sides
        return first._replace(end=second.end)


def marker_loci(findings: Findings) -> ReportPart:
    if not (markers := _markers_to_draw(findings)):
        return ReportPart([])
    results = PooledResults(findings.run)
    views = [_view(results, marker) for marker in markers]
    widths, heights = zip(*map(locus_size, views), strict=True)
    figure = Figure((widths[0], sum(heights)), dpi=150)
    grid = figure.add_gridspec(len(views), 1, height_ratios=heights, hspace=0)
    for row, view in enumerate(views):
        draw_locus(view, figure.add_subfigure(grid[row]))
    noun = findings.group_noun
    text = (
        f"The surroundings of the clearest markers, which are outlined. Under each {noun}'s map is "
        "its difference from the others shown: red marks more contacts at that distance, and blue "
        "fewer. Then follow its insulation, with pointers at the boundaries, and its compartments. "
        "<code>scuddo plot RESULTS --region GENE</code> draws any other place."
    )
    picture = Picture("markers", f"Each {noun}'s contacts around the first markers")
    section = Section("differences", "Where the maps differ", text, picture)
    return ReportPart([section], {"markers": figure}, MAPS)


def _markers_to_draw(findings: Findings) -> list[_Marker]:
    """Choose the markers to plot: at most one for each group, genes before regions."""
    genes = [
        _Marker(row.score, str(row.cluster), row.gene, (Region(row.chrom, row.start, row.end),) * 2)
        for row in findings.rows("gene_markers.tsv", GeneRow)
        if row.rank == 1 and row.significant
    ]
    regions = [
        _Marker(abs(row.score), str(row.cluster), None, row.sides)
        for row in findings.rows("markers.bedpe", RegionRow)
        if row.rank == 1
    ]
    chosen: list[_Marker] = []
    for candidates in (genes, regions):
        for marker in sorted(candidates, key=lambda candidate: -candidate.score):
            if not any(
                marker.group == other.group or marker.span.overlaps(other.span) for other in chosen
            ):
                chosen.append(marker)
    return chosen[:_MOST_LOCI]


def _view(results: PooledResults, marker: _Marker) -> LocusView:
    """The marker's locus in its own group, and in the largest other groups."""
    marked = results.find_group(marker.group)
    sizes = [np.inf if n == marked else group["cells"] for n, group in enumerate(results.groups)]
    groups = sorted(np.argsort(np.negative(sizes), kind="stable")[:_MOST_GROUPS].tolist())
    title = f"{shorten(marker.gene or 'The first region', 30)}, a marker of {results.title(marked)}"
    return results.locus(results.around(marker.span), groups, None, marker.sides, title)
