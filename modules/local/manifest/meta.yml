name: manifest
description: Join the user's columns to the cells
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
    description: The files of the input
- roster:
    type: file
    description: The cells that are known before reading
- qc:
    type: file
    description: What QC found
- - names:
      type: string
      description: What the user calls each table, as JSON
  - metadata:
      type: file
      description: The user's metadata
- settings:
    type: string
    description: The stage's settings, as JSON
- megabytes:
    type: integer
    description: Estimated memory of the task
output:
  manifest:
  - manifest.json:
      type: file
      description: The cells with the user's columns
