"""A methods paragraph, written from what ran, and the citation."""

from scuddo._messages.wording import counted
from scuddo.embedding.published.method import map_size
from scuddo.outputs.report.charts import ReportPart, Section
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import bin_size, html, shorten

_CITATION = (
    "Maisuradze L, Shattuck MD, O'Hern CS. SCUDDO: Single-cell Clustering Using Diagonal "
    'Diffusion Operators. <a href="https://arxiv.org/abs/2511.00278">arXiv:2511.00278</a> (2025).'
)


def methods(findings: Findings) -> ReportPart:
    embedding = _published if findings.settings.method == "scuddo" else _refined
    steps = (_cells, embedding, _adjustments, _clustering, _afterwards)
    text = " ".join(sentence for step in steps for sentence in step(findings))
    body = f"<p>{html(text)}</p><p><b>Please cite:</b> {_CITATION}</p>"
    return ReportPart([Section("methods", "Methods", "", body)])


def _cells(findings: Findings) -> list[str]:
    metrics = findings.metrics
    least, per_mb = (metrics["qc_thresholds"][n] for n in ("min_contacts", "min_contacts_per_mb"))
    rules = [f"fewer than {least:,} off-diagonal contacts"] if least else []
    if per_mb:
        rules.append(f"fewer than {per_mb:g} off-diagonal contacts per Mb on any chromosome")
    names = metrics["chromosomes"]
    where = shorten(names[0]) if len(names) == 1 else f"{len(names):,} chromosomes"
    if metrics["genome"]:
        where += f" of {shorten(metrics['genome'])}"
    return [
        f"Single-cell Hi-C maps were clustered with scuddo {metrics['scuddo_version']}, an "
        "independent implementation of SCUDDO (Maisuradze, Shattuck and O'Hern, 2025).",
        f"Intrachromosomal contacts on {where} were binned at {bin_size(metrics['resolution'])}"
        f"{' for quality control' if findings.settings.multiscale else ''}.",
        f"Cells with {', or with '.join(rules) or 'no contacts'} were excluded, which kept "
        f"{metrics['cells_kept']:,} of {metrics['cells']:,}.",
    ]


def _published(findings: Findings) -> list[str]:
    metrics, settings = findings.metrics, findings.settings
    side, kernel = map_size(findings.layout.bins, settings), settings.kernel_size
    p = min(settings.mds_dimensions, (metrics["landmarks"] or metrics["cells_kept"]) - 1)
    smoothed = f", smoothed with a {kernel} x {kernel} Gaussian (sigma {settings.sigma:g})"
    scaling = "nonmetric" if settings.mds_iterations else "classical"
    return [
        f"Following the published method, each map was resized to {side} x {side}"
        f"{smoothed if _smooths(findings) else ''} and diffused with the matrix "
        "exponential.",
        f"For each of diagonals 0 to {metrics['band_starts'][-1]}, the distances between cells "
        f"were embedded by {scaling} multidimensional scaling (MDS) in {counted(p, 'dimension')} "
        f"and reduced to {counted(min(settings.pca_dimensions, p), 'principal component')}.",
        "These were joined, passed through a softmax, and embedded by "
        f"{scaling} MDS of their L1 distances in {counted(metrics['dimensions'], 'dimension')}.",
    ]


def _refined(findings: Findings) -> list[str]:
    metrics, settings = findings.metrics, findings.settings
    smoothed = f"smoothed with a Gaussian (sigma {settings.sigma:g}), "
    depth = (
        "Sequencing depth was not regressed out."
        if settings.keep_depth
        else "Log depth was regressed out, to the extent that these axes explained it."
    )
    # Release 0.1 had one bin size, and no weights.
    sizes = [e["bin_size"] for e in metrics.get("scale_weights") or [] if e["kind"] == "band"]
    bands = counted(len(sizes or metrics["band_starts"]), "band")
    bins = " to ".join(map(bin_size, sorted({min(sizes), max(sizes)}))) if sizes else ""
    return [
        "Cells were embedded by scuddo's refined method, which is not part of the publication.",
        f"Each bin's contacts downstream and upstream were summed in {bands}"
        f" of distance{bins and f' (bins of {bins})'} and square-rooted. Their sum (coverage) and "
        f"difference (directionality) were {smoothed if _smooths(findings) else ''}centred and "
        "scaled within each cell and band, and the direction of the average cell was removed.",
        "The bands' linear kernels were "
        f"{'weighted by their agreement between parts of the genome, and ' if sizes else ''}"
        "added. PCA of the sum's leading eigenvectors and of the distance decay gave "
        f"{counted(metrics['dimensions'], 'dimension')}.",
        depth,
    ]


def _smooths(findings: Findings) -> bool:
    return findings.settings.sigma > 0 and findings.settings.kernel_size > 1


def _adjustments(findings: Findings) -> list[str]:
    metrics, sentences = findings.metrics, []
    if metrics["landmarks"] and findings.settings.method != "refined":
        sentences.append(
            f"{metrics['landmarks']:,} randomly chosen landmark cells were embedded in this way, "
            "and the other cells were placed against them."
        )
    if covariates := metrics.get("covariates"):
        sentences.append(
            f"The covariates {', '.join(covariates)} were regressed out of the embedding, and "
            "within every group before it was split or tested."
        )
    if (metrics["batch"] or {}).get("corrected"):
        sentences.append(
            f"The embedding was corrected for {metrics['batch']['batches']:,} batches with "
            "Harmony (harmonypy)."
        )
    return sentences


def _clustering(findings: Findings) -> list[str]:
    metrics, settings = findings.metrics, findings.settings
    refined = settings.method == "refined"
    graph = f"{metrics['neighbors']}-nearest-neighbour graph"
    if refined:
        graph += ", weighted by shared neighbours"
    if metrics["clusterer"] == "leiden":
        how = f"the Leiden algorithm on the embedding's {graph}, with its resolution tuned to k"
    elif settings.cluster_on == "spectral":
        how = f"k-means on the lowest eigenvectors of the random-walk Laplacian of the {graph}"
        if refined:
            how += ", and then refitted leave-one-out as a Gaussian mixture with one covariance"
    else:
        how = "k-means on the embedding"
    sentences = [
        f"On the features of scuddo's refined method{', not on the embedding' * (not refined)}, "
        "cells were over-clustered, and neighbouring groups were merged unless a Monte Carlo test "
        "against a smooth gradient found a gap between them (p ≤ 0.05)."
    ]
    plain = metrics["clusters_from"] == "tree"
    if metrics["k_chosen_from_data"] and (plain or findings.k == 1):
        if not metrics["supported"]:
            sentences.append(
                "Leiden communities that held-out chromosomes reproduced were also made clusters, "
                "unless their maps were much closer than those across the gaps, and were refitted "
                "as a Gaussian mixture. No gap separated those clusters."
            )
        finer = f" and {metrics['subclusters']:,} subclusters" * (
            metrics["subclusters"] > findings.k
        )
        sentences.append(f"This gave {counted(findings.k, 'cluster')}{finer}.")
    else:
        ks = ", ".join(str(clustering["k"]) for clustering in metrics["clusterings"])
        source = "from those splits" if metrics["k_chosen_from_data"] else "beforehand"
        sentences = [
            f"Cells were clustered by {how} (seed {settings.seed}).",
            f"The number of clusters was set {source} to k = {ks}.",
            *sentences,
            "The clusters were put to the same test, and divided into subclusters by those splits.",
        ]
    if metrics["states"] > metrics["subclusters"]:
        sentences.append(
            "Leiden communities within the groups were kept as states if held-out chromosomes "
            f"reproduced them, which gave {metrics['states']:,}."
        )
    if metrics["doublets"]:
        sentences.append(
            f"Cells that best fitted a mixture of two groups ({metrics['doublets']:,}) were "
            f"{'marked' if metrics['doublets_kept'] else 'set aside'} as doublets."
        )
    if metrics.get("ambient"):
        sentences.append(
            f"Barcodes whose contacts followed the pooled map ({metrics['ambient']:,}) were "
            f"{'marked' if metrics['doublets_kept'] else 'set aside'} as ambient."
        )
    if findings.k > 1:
        sentences.append(
            f"Stability was measured on {settings.resamples} random subsets of the cells."
        )
    return sentences


def _afterwards(findings: Findings) -> list[str]:
    sentences = []
    if "ari" in findings.metrics:
        sentences.append(
            "Known labels were used only to score the clusters, by the adjusted Rand index and the "
            "mutual information normalised by the geometric mean of the entropies."
        )
    return sentences + [
        text for analysis in findings.analyses for text in analysis.methods(findings)
    ]
