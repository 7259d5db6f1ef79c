name: publish
description: Lay out what Nextflow is to publish, sparing the files of the user
keywords:
- single-cell
- Hi-C
- publish
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- stdin:
    type: string
    description: The names of the staged files and of those in the output folder, as JSON
- - results:
      type: file
      description: Every result of the run
  - earlier:
      type: file
      description: The files of the output folder that they could replace
output:
  results:
  - outdir/**:
      type: file
      description: The files to publish
  changes:
  - changes.json:
      type: file
      description: The stale results to remove, and warnings
