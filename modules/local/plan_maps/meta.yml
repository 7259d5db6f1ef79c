name: plan_maps
description: Check the request for imputed maps, and size the tasks that make them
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
- imputations:
    type: file
    description: imputations.json from QC
- qc:
    type: file
    description: What QC found
- - names:
      type: string
      description: The name of the list of cells, if there is one, as JSON
  - tables:
      type: file
      description: That list
- settings:
    type: string
    description: The stage's settings, as JSON
output:
  plan:
  - maps.json:
      type: file
      description: The files and the memory of each task
