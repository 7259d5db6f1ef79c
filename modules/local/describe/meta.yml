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
  results:
  - results/**:
      type: file
      description: The final cells.tsv and metrics.json, and the tables and tracks of the analyses
  profiles:
  - profiles.npz:
      type: file
      description: What SCORE and the report need
  summary:
  - stdout:
      type: string
      description: The warnings and the closing summary
