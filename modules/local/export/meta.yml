name: export
description: Write the run's settings, and its results as one AnnData file
keywords:
- single-cell
- Hi-C
- export
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- results:
    type: file
    description: All files from CLUSTER
- settings:
    type: string
    description: All settings, to be recorded, as JSON
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  results:
  - results/**:
      type: file
      description: scuddo.h5ad, params.yaml, and the tables that need every cell's scores
