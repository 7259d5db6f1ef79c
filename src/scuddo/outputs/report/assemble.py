"""The parts of the report, put in chapters, and written as MultiQC content and as figures."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from scuddo._compute.parallel import together
from scuddo.outputs.report import charts
from scuddo.outputs.report.charts import Bars, Lines, Picture, ReportPart, Scatter, Section
from scuddo.outputs.report.content import custom_content, picture_html
from scuddo.outputs.report.drawing import chart_figure, figure_image, house_style, save_png
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import Html, folded, html
from scuddo.outputs.report.sections.agreement import agreement
from scuddo.outputs.report.sections.clusters import clusters
from scuddo.outputs.report.sections.embedding import embedding, tsne_of_shown
from scuddo.outputs.report.sections.methods import methods
from scuddo.outputs.report.sections.overview import overview
from scuddo.outputs.report.sections.quality import quality
from scuddo.outputs.report.sections.record import record
from scuddo.outputs.report.sections.scales import scales
from scuddo.outputs.report.sections.stress import stress
from scuddo.outputs.report.sections.summary import summary
from scuddo.store.atomic import write_text

# The parts that every run has, whatever its analyses.
_PARTS = (
    summary,
    overview,
    quality,
    clusters,
    agreement,
    scales,
    stress,
    record,
    methods,
)
# The anchors of their sections in each chapter. The analyses' sections follow these.
_ANCHORS = {
    charts.VERDICT: "summary embedding",
    charts.CLUSTERS: "clusters tree splits continua labels batches",
    charts.IDENTITY: "overview",
    charts.QUALITY: "ranks depth dropped cis",
    charts.METHODS: "methods readings settings software",
    charts.DIAGNOSTICS: "scales bands k stress",
}
_PLACES = {
    anchor: (chapter, place)
    for chapter, anchors in _ANCHORS.items()
    for place, anchor in enumerate(anchors.split())
}


def write_parts(
    findings: Findings, content: Path, plots: Path, threads: int = 1
) -> tuple[list[str], dict[str, Figure]]:
    """Write a `*_mqc.json` for each section in `content`, and a PNG of each figure in `plots`.

    Returns the titles of the chapters that have a section, in their order, and the figures by name.
    """
    figures: dict[str, Figure] = {}
    images: dict[str, Image.Image] = {}
    placed: list[tuple[str, float, Section]] = []

    def add(parts: Iterable[ReportPart]) -> None:
        for part in parts:
            for name, figure in part.figures.items():
                figures[name], images[name] = figure, save_png(figure, plots / name)
            for section in part.sections:
                place = (part.chapter, len(_PLACES)) if part.chapter else _PLACES[section.anchor]
                placed.append((*place, section))

    with house_style():
        # The t-SNE takes about as long as all the figures, and needs no Matplotlib.
        _, flat = together(lambda: add(_parts(findings)), lambda: tsne_of_shown(findings), threads)
        add([embedding(findings, flat)])
        chapters: dict[str, list[Section]] = {}
        for chapter, _, section in sorted(placed, key=lambda entry: entry[1]):
            chapters.setdefault(chapter, []).append(section)
        # One figure has all the charts of the cells' quality, whichever part made them.
        bodies = [section.body for section in chapters[charts.QUALITY]]
        drawable = [body for body in bodies if isinstance(body, Lines | Bars | Scatter)]
        add([ReportPart([], {"quality": chart_figure(drawable)})])
        if diagnostics := chapters.pop(charts.DIAGNOSTICS, None):
            chapters[charts.METHODS].insert(1, _fold(diagnostics, images))
    if findings.group_column:
        # The user's groups follow the verdict at once.
        chapters[charts.VERDICT].insert(1, chapters[charts.IDENTITY].pop(0))

    titles = [title for title in _chapter_order(findings, list(chapters)) if chapters.get(title)]
    for number, title in enumerate(titles, 1):
        for position, section in enumerate(chapters[title], 1):
            # MultiQC sorts sections by name, so a number leads the name.
            numbered = replace(section, title=f"{number}.{position} {section.title}")
            written = custom_content(numbered, images)
            write_text(content / f"{written['id']}_mqc.json", json.dumps(written) + "\n")
    return titles, figures


def _parts(findings: Findings) -> Iterator[ReportPart]:
    yield from (make(findings) for make in _PARTS)
    for analysis in findings.analyses:
        yield from analysis.report(findings)


def _chapter_order(findings: Findings, used: list[str]) -> list[str]:
    """The described groups come first. With the user's groups, our clusters are a footnote."""
    added = [title for title in used if title not in (*_ANCHORS, charts.MAPS)]
    of_groups = [charts.IDENTITY, charts.MAPS, *added]
    middle = (
        [*of_groups, charts.CLUSTERS] if findings.group_column else [charts.CLUSTERS, *of_groups]
    )
    return [charts.VERDICT, *middle, charts.QUALITY, charts.METHODS]


def _fold(sections: list[Section], images: dict[str, Image.Image]) -> Section:
    """The sections as one, which opens on a click. Charts become pictures, as it is plain HTML."""
    parts = []
    for section in sections:
        if isinstance(body := section.body, Picture):
            body = picture_html(body, images[body.figure])
        elif not isinstance(body, str):
            body = picture_html(Picture("", section.title), figure_image(chart_figure([body])))
        heading = f'<h5 id="scuddo_{section.anchor}">{html(section.title)}</h5>'
        parts.append(f"{heading}<p>{section.description}</p>{body}")
    titles = "; ".join(section.title for section in sections)
    return Section("diagnostics", charts.DIAGNOSTICS, "", folded(titles, Html("".join(parts))))
