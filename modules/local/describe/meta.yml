name: describe
description: Find each group's markers, name, compartments and cell cycle
keywords:
- single-cell
- Hi-C
- describe
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- sums:
    type: file
    description: The sums of every TALLY, and the maps of every POOL
- tables:
    type: file
    description: cells.tsv and metrics.json from CLUSTER
- study:
    type: file
    description: qc.npz, clusters.npz, manifest.json, and annotation.npz if there is one
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  tables:
  - '*.{tsv,bedpe,zip}':
      type: file
      description: The markers, the suggested names, and the final cells.tsv
  metrics:
  - metrics.json:
      type: file
      description: The final figures and warnings
  tracks:
  - pooled/*:
      type: file
      description: Each group's compartments
  profiles:
  - profiles.npz:
      type: file
      description: What SCORE and the report need
  summary:
  - stdout:
      type: string
      description: The warnings and the closing summary
