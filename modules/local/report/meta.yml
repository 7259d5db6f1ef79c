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
- results:
    type: file
    description: All results but contacts/, scuddo.h5ad and imputed.scool, and the work files of CLUSTER and DESCRIBE
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  report:
  - multiqc_report.html:
      type: file
      description: The report
  content:
  - multiqc/*:
      type: file
      description: Custom content for a core's own MultiQC report
  plots:
  - plots/*:
      type: file
      description: The main plots
  workbook:
  - cells.xlsx:
      type: file
      description: The table of cells, for spreadsheets
