name: preflight
description: Check the parameters, deal the settings out to the stages, and list the input
keywords:
- single-cell
- Hi-C
- preflight
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- request:
    type: string
    description: The parameters, and the versions of the pipeline and of Nextflow, as JSON
- config:
    type: file
    description: The file that --config names, if any
- stdin:
    type: string
    description: What Nextflow found of the input, as JSON
- sheet:
    type: file
    description: The input, if it is one file
output:
  checked:
  - checked.json:
      type: file
      description: The settings of each stage, or the problem with them
  listing:
  - listing.json:
      type: file
      description: The files that the input names
  versions:
  - software_versions.yml:
      type: file
      description: Versions of the software that all tasks run
