name: score
description: Give each cell of one chunk its gene scores and its A/B scores
keywords:
- single-cell
- Hi-C
- score
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- contacts:
    type: file
    description: One chunk from INGEST
- profiles:
    type: file
    description: From DESCRIBE
- study:
    type: file
    description: qc.npz, clusters.npz, manifest.json, and annotation.npz if there is one
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  scores:
  - scores_*.npz:
      type: file
      description: The cells' scores
