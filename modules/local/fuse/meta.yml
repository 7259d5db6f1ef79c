name: fuse
description: Fuse all bands into the embedding V
keywords:
- single-cell
- Hi-C
- fuse
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- tracks:
    type: file
    description: Every chunk's tracks from IMPUTE
- embedded:
    type: file
    description: Every diagonal from EMBED, if any
- placed:
    type: file
    description: Every chunk from PLACE, if any
- qc:
    type: file
    description: From QC
- settings:
    type: string
    description: This stage's settings, as JSON
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  fused:
  - fused.npz:
      type: file
      description: V, and the features that groups are tested on
