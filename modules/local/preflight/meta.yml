name: preflight
description: Check the parameters, and deal the settings out to the stages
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
output:
  checked:
  - checked.json:
      type: file
      description: The settings of each stage, or the problem with them
  versions:
  - software_versions.yml:
      type: file
      description: Versions of the software that all tasks run
