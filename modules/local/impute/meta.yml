name: impute
description: Impute one chromosome of the landmarks
keywords:
- single-cell
- Hi-C
- impute
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- chromosome:
    type: file
    description: From QC
- settings:
    type: string
    description: This stage's settings, as JSON
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  bands:
  - band_*.npz:
      type: file
      description: One file per diagonal, or per band of diagonals
