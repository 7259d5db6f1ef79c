name: tally
description: Count what describes the groups in one chunk of contacts
keywords:
- single-cell
- Hi-C
- tally
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- contacts:
    type: file
    description: One chunk from INGEST
- study:
    type: file
    description: qc.npz, clusters.npz, manifest.json, and annotation.npz if there is one
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  sums:
  - tally_*.npz:
      type: file
      description: The chunk's sums for markers, and its cells' contacts by distance
  pieces:
  - pieces_*.npz:
      type: file
      description: The chunk's pooled pixels, for each lot of groups
  results:
  - results/**:
      type: file
      description: The contacts of the chunk's kept cells, unless --no_contacts is given
