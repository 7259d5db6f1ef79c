name: refuse_k
description: Say why there are too few cells for k. It runs only then, and ends the run
keywords:
- single-cell
- Hi-C
- refuse k
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- - cells:
      type: integer
      description: Number of cells
  - qc:
      type: file
      description: From QC, if it is QC that left too few
- k:
    type: integer
    description: The largest k asked for
output:
  nothing:
  - stdout:
      type: string
      description: Never emitted, as the task fails
