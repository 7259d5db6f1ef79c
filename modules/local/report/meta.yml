name: report
description: Write the MultiQC report and the plots
keywords:
- single-cell
- Hi-C
- report
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- findings:
    type: file
    description: All results but contacts/, scuddo.h5ad and imputed.scool, and the work files of CLUSTER and DESCRIBE
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  results:
  - results/**:
      type: file
      description: The report, its custom content for a core's own MultiQC, the plots and cells.xlsx
