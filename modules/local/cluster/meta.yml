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
- manifest:
    type: file
    description: From MANIFEST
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
  tables:
  - '*.tsv':
      type: file
      description: Cells, embeddings, the tree of splits, and the evidence for k
  metrics:
  - metrics.json:
      type: file
      description: Figures and warnings of the run
