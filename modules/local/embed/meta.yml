name: embed
description: Embed the landmarks from one diagonal of all chromosomes
keywords:
- single-cell
- Hi-C
- embed
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- - band:
      type: string
      description: Name of the diagonal or band
  - parts:
      type: file
      description: Its file of each chromosome
- model:
    type: boolean
    description: Whether other cells will be placed against it
- settings:
    type: string
    description: This stage's settings, as JSON
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  embedded:
  - embedded_*.npz:
      type: file
      description: The landmarks' coordinates
  model:
  - model_*.npz:
      type: file
      description: What other cells are placed against
