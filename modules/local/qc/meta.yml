name: qc
description: Drop poor cells, choose landmarks, and deal the cells out to later tasks
keywords:
- single-cell
- Hi-C
- qc
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- contacts:
    type: file
    description: Every chunk from INGEST
- settings:
    type: string
    description: This stage's settings, as JSON
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  qc:
  - qc.npz:
      type: file
      description: Each cell's counts and verdict
  kept:
  - kept.json:
      type: file
      description: Numbers of kept cells and of landmarks
  chromosomes:
  - chrom_*.npz:
      type: file
      description: The landmarks' maps, one file per chromosome
  rest:
  - rest_*.npz:
      type: file
      description: Chunks of the cells that are not landmarks
