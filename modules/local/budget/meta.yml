name: budget
description: Estimate the memory of the later stages' tasks
keywords:
- single-cell
- Hi-C
- budget
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- shape:
    type: string
    description: Numbers of cells, pixels and bins, as JSON
- settings:
    type: string
    description: The stages' settings, with a bound in place of k, as JSON
- software:
    type: string
    description: A digest of scuddo's code and its libraries' versions, which Nextflow does not hash itself
output:
  requests:
  - requests.json:
      type: file
      description: Megabytes for a task of each stage
