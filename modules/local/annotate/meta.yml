name: annotate
description: Read the user's genes, known markers and track, and check them against the genome
keywords:
- single-cell
- Hi-C
- annotate
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- plan:
    type: file
    description: Any one plan from PLAN, which names the chromosomes
- names:
    type: string
    description: What the user calls each file, as JSON
- genes:
    type: file
    description: The genes, if given
- known:
    type: file
    description: The known markers, if given
- track:
    type: file
    description: The compartment track, if given
- software:
    type: string
    description: A digest of the software, so that a change repeats the task
- megabytes:
    type: integer
    description: The memory that the task is expected to need
output:
  annotation:
  - annotation.npz:
      type: file
      description: The checked annotation
