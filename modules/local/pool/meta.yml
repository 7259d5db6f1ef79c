name: pool
description: Add up each cluster's contacts, and find what sets it apart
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
- contacts:
    type: file
    description: Every chunk from INGEST
- qc:
    type: file
    description: From QC
- clusters:
    type: file
    description: From CLUSTER
- settings:
    type: string
    description: This stage's settings, as JSON
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  maps:
  - pooled/*.cool:
      type: file
      description: One pooled map per cluster
  markers:
  - marker*:
      type: file
      description: Regions and distances that set each cluster apart
  profiles:
  - profiles.npz:
      type: file
      description: What the report draws
