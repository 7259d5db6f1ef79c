name: manifest
description: Check the run as a whole, join the metadata, and cut the cells into chunks
keywords:
- single-cell
- Hi-C
- manifest
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- listing:
    type: file
    description: From LISTING
- scans:
    type: file
    description: From SCAN
- - names:
      type: string
      description: What the user calls each of these tables, as JSON
  - metadata:
      type: file
      description: A row for each cell, if given
  - chrom_sizes:
      type: file
      description: Chromosome lengths, if given
  - bins:
      type: file
      description: HiC-Pro's bins, if given
- settings:
    type: string
    description: This stage's settings, as JSON
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  manifest:
  - manifest.json:
      type: file
      description: The cells, with their metadata
  plans:
  - plan_*.json:
      type: file
      description: How to read each chunk
  sizes:
  - sizes.json:
      type: file
      description: The data's shape, and the memory to read each chunk
