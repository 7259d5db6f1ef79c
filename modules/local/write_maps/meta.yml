name: write_maps
description: Join the chromosomes' imputed maps into one file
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
- maps:
    type: file
    description: All files from IMPUTE_MAPS
- qc:
    type: file
    description: What QC found
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  scool:
  - imputed.scool:
      type: file
      description: Each cell's imputed map
  held_out:
  - imputed_held_out.tsv:
      type: file
      description: How well the raw and the imputed maps predict held-out contacts
  metrics:
  - imputation.npz:
      type: file
      description: Their part of metrics.json
