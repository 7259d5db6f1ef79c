name: impute_maps
description: Impute the cells' maps of one chromosome, and check them on held-out contacts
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
  - megabytes:
      type: integer
      description: The memory that the task is expected to need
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
  maps:
  - imputed_*:
      type: file
      description: The maps and their check
