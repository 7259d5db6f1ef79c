name: impute
description: Impute one chromosome
keywords:
- single-cell
- Hi-C
- impute
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- - chromosome:
      type: string
      description: Its name
  - contacts:
      type: file
      description: Its contacts, in a file for each chunk of cells
- kept:
    type: file
    description: Where the kept cells are stored
- settings:
    type: string
    description: The stage's settings, as JSON
- megabytes:
    type: integer
    description: Estimated memory of the task
output:
  tracks:
  - tracks_*.npz:
      type: file
      description: The kept cells' tracks
  bands:
  - band_*.npz:
      type: file
      description: Its landmarks' features on each diagonal, with the published method
