"""The surroundings of the first markers, as `scuddo plot` draws them."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from scuddo._genome.region import Region
from scuddo.outputs.markers import read_rows
from scuddo.outputs.report.charts import Picture, ReportPart, Section
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.locus.drawing import draw_locus, locus_size
from scuddo.outputs.report.locus.reading import PooledResults
from scuddo.outputs.report.locus.view import LocusView
from scuddo.outputs.report.markup import shorten
from scuddo.outputs.report.sections.identity import noun
from scuddo.store.rows import GeneRow

_LOCI, _COLUMNS = 2, 4


class _Marker(NamedTuple):
    score: float
    group: str
    gene: str | None
    sides: tuple[Region, Region]

    @property
    def span(self) -> Region:
        return self.sides[0]._replace(end=self.sides[1].end)


def loci(findings: Findings) -> ReportPart:
    if not (markers := _first_markers(findings)):
        return ReportPart([])
    results = PooledResults(findings.run)
    views = [_view(results, marker) for marker in markers]
    widths, heights = zip(*map(locus_size, views), strict=True)
    figure = Figure((widths[0], sum(heights)), dpi=150)
    grid = figure.add_gridspec(len(views), 1, height_ratios=heights, hspace=0)
    for n, view in enumerate(views):
        draw_locus(view, figure.add_subfigure(grid[n]))
    kind = noun(findings)
    text = (
        f"The surroundings of the clearest markers, which are outlined. Under each {kind}'s map is "
        "its difference from the others shown: red marks more contacts at that distance, and blue "
        "fewer. Then follow its insulation, with pointers at the boundaries, and its compartments. "
        "<code>scuddo plot RESULTS --region GENE</code> draws any other place."
    )
    picture = Picture("markers", f"Each {kind}'s contacts around the first markers")
    return ReportPart(
        [Section("differences", "Where the maps differ", text, picture)], {"markers": figure}
    )


def _first_markers(findings: Findings) -> list[_Marker]:
    """Of the groups' first genes, and then of their first regions, the best of different groups."""
    genes = []
    if "gene_markers.tsv" in findings.run:
        for row in read_rows(findings.run["gene_markers.tsv"], GeneRow):
            if row.rank == 1 and row.significant:
                body = Region(row.chrom, row.start, row.end)
                genes.append(_Marker(row.score, str(row.cluster), row.gene, (body, body)))
    regions = [
        _Marker(abs(row.score), str(row.cluster), None, (Region(*row[:3]), Region(*row[3:6])))
        for row in findings.regions
        if row.rank == 1
    ]
    chosen: list[_Marker] = []
    for kind in (genes, regions):
        for marker in sorted(kind, key=lambda each: -each.score):
            if not any(marker.group == o.group or marker.span.overlaps(o.span) for o in chosen):
                chosen.append(marker)
    return chosen[:_LOCI]


def _view(results: PooledResults, marker: _Marker) -> LocusView:
    """The marker's group, and the largest others."""
    own = results.find_group(marker.group)
    sizes = [np.inf if n == own else group["cells"] for n, group in enumerate(results.groups)]
    groups = sorted(np.argsort(np.negative(sizes), kind="stable")[:_COLUMNS].tolist())
    name = shorten(marker.gene or "The first region", 30)
    title = f"{name}, a marker of {results.title(own)}"
    return results.locus(results.around(marker.span), groups, None, marker.sides, title)
