name: place
description: Impute one chunk of the other cells, and place it against the landmarks
keywords:
- single-cell
- Hi-C
- place
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- chunk:
    type: file
    description: From QC
- models:
    type: file
    description: Every diagonal's model
- settings:
    type: string
    description: This stage's settings, as JSON
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  placed:
  - placed_*.npz:
      type: file
      description: The chunk's coordinates in each diagonal
