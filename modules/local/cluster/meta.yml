name: cluster
description: Correct batches, grow the tree of tested splits, and cluster
keywords:
- single-cell
- Hi-C
- cluster
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- fused:
    type: file
    description: From FUSE
- qc:
    type: file
    description: From QC
- stdin:
    type: string
    description: The listing and the roster, a line each
- - names:
      type: string
      description: What the user calls each table, and whether it is there, as JSON
  - tables:
      type: file
      description: The user's tables that are there
- settings:
    type: string
    description: This stage's settings, as JSON
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  clusters:
  - clusters.npz:
      type: file
      description: Clusters, embeddings and graph, for later tasks
  manifest:
  - manifest.json:
      type: file
      description: The cells with the user's columns
  tables:
  - '*.tsv':
      type: file
      description: Cells, embeddings, the tree of splits, and the evidence for k
  metrics:
  - metrics.json:
      type: file
      description: Figures and warnings of the run
