name: plan
description: Check the run as a whole, and cut its reading into tasks
keywords:
- single-cell
- Hi-C
- plan
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- listing:
    type: file
    description: The files of the input
- scans:
    type: file
    description: What the scans found
- - names:
      type: string
      description: What the user calls each table, as JSON
  - metadata:
      type: file
      description: The user's metadata
  - chrom_sizes:
      type: file
      description: Chromosome sizes
  - bins:
      type: file
      description: HiC-Pro's bins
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
  roster:
  - roster.json:
      type: file
      description: The cells that are known before reading
  plans:
  - plan_*.json:
      type: file
      description: One plan for each ingest task
  sizes:
  - sizes.json:
      type: file
      description: The number of cells, and the memory of each ingest task
