name: place
description: Impute the other cells of one chunk, and place them against the landmarks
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
- contacts:
    type: file
    description: One stored chunk
- kept:
    type: file
    description: Where the kept cells are stored
- models:
    type: file
    description: Every band's model
- settings:
    type: string
    description: The stage's settings, as JSON
- megabytes:
    type: integer
    description: Estimated memory of the task
output:
  placed:
  - placed_*.npz:
      type: file
      description: Their coordinates in each band, if it has such cells
