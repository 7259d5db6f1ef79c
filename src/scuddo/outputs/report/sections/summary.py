"""The result in plain words, with one verdict on it and the warnings that need action."""

import re
from typing import Any

from scuddo._messages.wording import counted, some
from scuddo.outputs.report.charts import ReportPart, Section
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import Html, bin_size, code, folded, html, shorten

_MOST_WARNINGS = 30
_OPTION = re.compile(r"(?<= )--[a-z][a-z-]*( refined)?")
_METHODS = {"scuddo": "the published SCUDDO method", "refined": "scuddo's refined method"}


def summary(findings: Findings) -> ReportPart:
    metrics = findings.metrics
    is_multiscale = (
        findings.settings.multiscale and metrics["stored_resolution"] < metrics["resolution"]
    )
    text = f"<p>{_cells(metrics, is_multiscale)} {_clusters(findings)}</p>"
    return ReportPart([Section("summary", "Verdict", "", _verdict(findings) + text)])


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
    depth = (
        f"The median cell has {metrics['median_off_diagonal_contacts']:,.0f} contacts off the "
        "diagonal."
    )
    return f"{passed} {depth} Their maps were compared {scale}, by {how}."


def _clusters(findings: Findings) -> str:
    metrics, k = findings.metrics, findings.k
    if metrics["no_clear_clusters"]:
        return "They form <b>no clear clusters</b>."
    states = f"<b>{metrics['states']:,} states</b>, which may be slices of a continuum"
    if k == 1 and metrics["k_chosen_from_data"] and metrics["subclusters"] == 1:
        if metrics["states"] > 1:
            return f"They fall into {states}: no gap separates them, so they are one cluster."
        return "They form <b>a continuum</b>, with no gap to split it at."
    sizes = metrics["cluster_sizes"]
    clusters = f"<b>{counted(k, 'cluster')}</b>"
    if k > 1:
        span = f"{min(sizes):,} to " if min(sizes) < max(sizes) else ""
        clusters += f" of {span}{counted(max(sizes), 'cell')}"
    if metrics["k_chosen_from_data"]:
        text = f"They fall into {clusters}; the number was chosen from the data."
    else:
        text = f"They were put in {clusters}; k = {metrics['k']} was asked for."
    if metrics["subclusters"] > k:
        text += f" Within them are <b>{metrics['subclusters']:,} subclusters</b>."
    if metrics["states"] > metrics["subclusters"]:
        text += f" The finest groups that held-out chromosomes reproduce are {states}."
    where = "kept in the groups" if metrics["doublets_kept"] else "in no group"
    for key, noun in (("doublets", "doublet"), ("ambient", "ambient barcode")):
        if marked := metrics.get(key):
            text += f" {counted(marked, noun)} {'is' if marked == 1 else 'are'} {where}."
    if others := [str(clustering["k"]) for clustering in metrics["clusterings"][1:]]:
        text += f" There are also clusterings for k = {', '.join(others)}."
    if (metrics["batch"] or {}).get("corrected"):
        text += f" Differences between the {metrics['batch']['batches']:,} batches were corrected."
    if covariates := metrics.get("covariates"):
        text += f" The effects of {html(', '.join(covariates))} were regressed out."
    if k > 1 and "ari" in metrics:
        text += f" The clusters agree with your labels at an ARI of {metrics['ari']:.2f}."
    return text


def _judgement(findings: Findings) -> tuple[str, str]:
    """The verdict's colour, as Bootstrap names it, and its text. It rests on the tests of gaps."""
    metrics, k = findings.metrics, findings.k
    if not metrics["supported"] and k > 1:
        if metrics["clusters_from"] == "tree":
            return "info", _overlapping(metrics["unsupported_clusters"], k)
        return "danger", f"<b>No gap supports the split into {k} clusters.</b>"
    if k > 1:
        why = "Held-out parts of the genome show a gap at every split between them."
        return "success", f"<b>The {k} clusters hold.</b> {why}"
    if not metrics["k_chosen_from_data"]:
        return "secondary", "<b>One cluster was asked for.</b>"
    why = "No split into types showed a gap on held-out parts of the genome."
    return "secondary", f"<b>The cells are one cluster.</b> {why}"


def _user_groups(findings: Findings) -> str:
    """What leads the verdict if the user's groups are described in place of the clusters."""
    groups = findings.metrics["description"]["groups"]
    names = some((f"{shorten(group['name'], 30)} ({group['cells']:,})" for group in groups), 8)
    return (
        f"<b>This report describes your {counted(len(groups), 'group')}</b> in the column "
        f"{code(shorten(str(findings.group_column)))}: {html(names)}."
    )


def _overlapping(without_gap: list[list[int]], k: int) -> str:
    """The verdict on clusters that were chosen from the data, of which some have no gap."""
    lead = f"<b>Held-out parts of the genome reproduce {k} clusters.</b>"
    meaning = "so they may be overlapping types or slices of a continuum"
    if len(without_gap[0]) == k:
        return f"{lead} No gap separates them, {meaning}."
    which = ", or ".join(some(clusters, 12) for clusters in without_gap[:5])
    return f"{lead} No gap separates clusters {which}, {meaning}; the other splits have a gap."


def _verdict(findings: Findings) -> str:
    """The verdict with the most serious warning. Any other warnings are folded away."""
    (colour, words), warnings = _judgement(findings), findings.metrics["warnings"]
    if findings.group_column:
        colour, words = "secondary", _user_groups(findings)
    if findings.metrics.get("serious_warnings") and colour in ("success", "info"):
        colour = "warning"
    text = f'<div class="scuddo-lead">{words}</div>'
    shown = warnings[:_MOST_WARNINGS]
    items = [_OPTION.sub(r"<code>\g<0></code>", html(shorten(warning, 1000))) for warning in shown]
    if more := len(warnings) - len(items):
        items.append(f"{more:,} more are in <code>metrics.json</code>.")
    if items:
        text += f"<div><b>Warning:</b> {items[0]}</div>"
    if items[1:]:
        listed = "".join(f"<li>{item}</li>" for item in items[1:])
        text += folded(counted(len(warnings) - 1, "more warning"), Html(f"<ul>{listed}</ul>"))
    return f'<div class="alert alert-{colour}">{text}</div>'
