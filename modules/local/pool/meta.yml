name: pool
description: Add up the maps of one lot of groups, at every resolution, and balance them
keywords:
- single-cell
- Hi-C
- pool
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- pieces:
    type: file
    description: The lot's pieces from every TALLY
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  results:
  - results/**:
      type: file
      description: Each group's pooled maps, and what the analyses write about them
  maps:
  - maps_*.npz:
      type: file
      description: Each group's coarse maps, for compartments and the report
