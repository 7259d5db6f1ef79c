name: qc
description: Name the cells, drop poor ones and empty droplets, and put the rest in order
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
- counts:
    type: file
    description: The counts of all chunks
- roster:
    type: file
    description: The cells that are known before reading
- - names:
      type: string
      description: What the user calls each table, as JSON
  - cells:
      type: file
      description: The cells to keep
- settings:
    type: string
    description: The stage's settings, as JSON
- megabytes:
    type: integer
    description: Estimated memory of the task
output:
  qc:
  - qc.npz:
      type: file
      description: Each cell's counts and verdict, and the order of the kept ones
  kept:
  - kept.json:
      type: file
      description: How many were kept, and their measured size
