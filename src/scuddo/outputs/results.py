"""Every file that a run or a sweep may write in the output folder, with the stage that does."""

RESULTS = {
    "cells.tsv": "cluster",
    "embedding.tsv": "cluster",
    "embedding_uncorrected.tsv": "cluster",
    "spectral.tsv": "cluster",
    "k_selection.tsv": "cluster",
    "cluster_tree.tsv": "cluster",
    "metrics.json": "cluster",
    "markers.bedpe": "pool",
    "marker_distances.tsv": "pool",
    "pooled/cluster_*.cool": "pool",
    "scuddo.h5ad": "export",
    "cells.xlsx": "report",
    "multiqc_report.html": "report",
    "multiqc/scuddo_*_mqc.json": "report",
    "sweep.tsv": "sweep",
}
