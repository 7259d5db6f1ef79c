"""The files of the output folder that belong to no analysis, with the stage that writes each.

`analyses.result_patterns` adds those of the analyses.
"""

RESULTS = {
    "cells.tsv": "describe",
    "embedding.tsv": "cluster",
    "embedding_uncorrected.tsv": "cluster",
    "spectral.tsv": "cluster",
    "k_selection.tsv": "cluster",
    "cluster_tree.tsv": "cluster",
    "metrics.json": "describe",
    "clustering.zip": "describe",
    "contacts/cells_*.npz": "tally",
    "pooled/cluster_*.cool": "pool",
    "pooled/subcluster_*.cool": "pool",
    "pooled/state_*.cool": "pool",
    "pooled/cluster_*.mcool": "pool",
    "pooled/subcluster_*.mcool": "pool",
    "pooled/state_*.mcool": "pool",
    "pooled/group_*.cool": "pool",
    "pooled/group_*.mcool": "pool",
    "scuddo.h5ad": "export",
    "cells.xlsx": "report",
    "multiqc_report.html": "report",
    "multiqc/scuddo_*_mqc.json": "report",
    "sweep.tsv": "sweep",
}
