"""The result in plain words, what each group is, and the warnings that need action."""

import re
from typing import Any

from scuddo._wording import counted
from scuddo.outputs.report.charts import ReportPart, Section
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import bin_size, html, shorten
from scuddo.outputs.report.sections.identity import noun, overview

_MOST_WARNINGS = 30
_OPTION = re.compile(r"(?<= )--[a-z][a-z-]*( refined)?")
_METHODS = {"scuddo": "the published SCUDDO method", "refined": "scuddo's refined method"}


def summary(findings: Findings) -> ReportPart:
    metrics = findings.metrics
    is_multiscale = (
        findings.settings.multiscale and metrics["stored_resolution"] < metrics["resolution"]
    )
    lead = f'<p class="scuddo-lead">{_cells(metrics, is_multiscale)} {_clusters(findings)}</p>'
    parts = [overview(findings), _tiles(findings), _warnings(metrics["warnings"])]
    if not metrics["supported"]:
        parts.insert(0, parts.pop())
    return ReportPart(
        [Section("summary", f"What the {noun(findings)}s are", "", lead + "".join(parts))]
    )


def _cells(metrics: dict[str, Any], is_multiscale: bool) -> str:
    cells, kept = metrics["cells"], metrics["cells_kept"]
    if cells > kept:
        passed = f"Of {cells:,} cells, {kept:,} ({kept / cells:.0%}) passed quality control."
    elif any(metrics["qc_thresholds"].values()):
        passed = f"All {cells:,} cells passed quality control."
    else:
        passed = f"All {cells:,} cells were kept, as no quality threshold was set."
    scale = "at every scale" if is_multiscale else f"in bins of {bin_size(metrics['resolution'])}"
    how = _METHODS[metrics["method"]]
    if metrics["method"] != "refined" and metrics["clusters_from"] == "tree":
        how += f" for the embedding, and by {_METHODS['refined']} for the groups"
    return f"{passed} Their contact maps were compared {scale}, by {how}."


def _clusters(findings: Findings) -> str:
    metrics, k = findings.metrics, findings.k
    if metrics["no_clear_clusters"]:
        return "They form <b>no clear clusters</b>."
    states = f"<b>{metrics['states']:,} states</b>, which may be slices of a continuum"
    if k == 1 and metrics["k_chosen_from_data"] and metrics["subclusters"] == 1:
        if metrics["states"] > 1:
            return f"They fall into {states}: no gap parts them, so they are one cluster."
        return "They form <b>a continuum</b>, with no gap to split it at."
    sizes = metrics["cluster_sizes"]
    found = f"<b>{counted(k, 'cluster')}</b>"
    if k > 1:
        span = f"{min(sizes):,} to " if min(sizes) < max(sizes) else ""
        found += f" of {span}{counted(max(sizes), 'cell')}"
    if metrics["k_chosen_from_data"]:
        text = f"They fall into {found}; the number was chosen from the data."
    else:
        text = f"They were put in {found}; k = {metrics['k']} was asked for."
    if not metrics["supported"]:
        text += " <b>No gap supports this split.</b>"
    if metrics["subclusters"] > k:
        text += f" Within them are <b>{metrics['subclusters']:,} subclusters</b>."
    if metrics["states"] > metrics["subclusters"]:
        text += f" The finest groups that held-out chromosomes reproduce are {states}."
    if doublets := metrics["doublets"]:
        where = "kept in the groups" if metrics["doublets_kept"] else "in no group"
        text += f" {counted(doublets, 'doublet')} {'is' if doublets == 1 else 'are'} {where}."
    if others := [str(each["k"]) for each in metrics["clusterings"][1:]]:
        text += f" There are also clusterings for k = {', '.join(others)}."
    if (metrics["batch"] or {}).get("corrected"):
        text += f" Differences between the {metrics['batch']['batches']:,} batches were corrected."
    return text


def _tiles(findings: Findings) -> str:
    metrics = findings.metrics
    tiles = {
        f"of {metrics['cells']:,} cells kept": f"{metrics['cells_kept']:,}",
        "median contacts": f"{metrics['median_off_diagonal_contacts']:,.0f}",
    }
    if findings.k > 1:
        tiles["clusters"] = str(findings.k)
        if metrics["supported"]:
            tiles["stability, of 1"] = f"{metrics['stability']:.2f}"
        else:
            tiles["by a gap"] = "Not supported"
        if "ari" in metrics:
            tiles["ARI with the labels"] = f"{metrics['ari']:.2f}"
    if metrics["states"] > metrics["subclusters"]:
        tiles["states"] = f"{metrics['states']:,}"
    boxes = "".join(f"<div><b>{value}</b>{name}</div>" for name, value in tiles.items())
    return f'<div class="scuddo-tiles">{boxes}</div>'


def _warnings(warnings: list[str]) -> str:
    if not warnings:
        return '<div class="alert alert-success">No check raised a warning.</div>'
    # Notes on input files may be many. Those on the result come first of all, or last.
    chosen = [warnings[0], *warnings[1:][1 - _MOST_WARNINGS :]]
    listed = [html(shorten(warning, 1000)) for warning in chosen]
    items = [_OPTION.sub(r"<code>\g<0></code>", each) for each in listed]
    if more := len(warnings) - len(items):
        items.append(f"{more:,} more are in <code>metrics.json</code>.")
    return (
        f'<div class="alert alert-warning"><b>{counted(len(warnings), "warning")}</b>'
        f'<ul class="mb-0">{"".join(f"<li>{item}</li>" for item in items)}</ul></div>'
    )
