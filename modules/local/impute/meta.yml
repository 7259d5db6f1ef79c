name: impute
description: Impute the landmarks of one chunk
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
- contacts:
    type: file
    description: One stored chunk
- qc:
    type: file
    description: What QC found
- settings:
    type: string
    description: The stage's settings, as JSON
- megabytes:
    type: integer
    description: Estimated memory of the task
output:
  bands:
  - band_*.npz:
      type: file
      description: Their features in each band, if it has landmarks
