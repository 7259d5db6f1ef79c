name: impute
description: Describe the cells of one chunk, and impute its landmarks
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
  tracks:
  - tracks_*.npz:
      type: file
      description: The tracks of its kept cells, if it has any
  bands:
  - band_*.npz:
      type: file
      description: Its landmarks' features on each diagonal, with the published method
