name: count
description: Count the contacts of one chunk's cells, and split them by chromosome
keywords:
- single-cell
- Hi-C
- count
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- contacts:
    type: file
    description: One stored chunk
- settings:
    type: string
    description: The stage's settings, as JSON
output:
  counts:
  - counts_*.npz:
      type: file
      description: Counts and digests of its cells
  chromosomes:
  - chromosome_*.npz:
      type: file
      description: The chunk's contacts within each chromosome
