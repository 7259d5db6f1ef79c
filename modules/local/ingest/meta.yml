name: ingest
description: Read one chunk of cells onto the bins of the run
keywords:
- single-cell
- Hi-C
- ingest
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- stdin:
    type: string
    description: The plan
- - number:
      type: integer
      description: Number of the chunk
  - contacts:
      type: file
      description: The plan's files, in order
  - megabytes:
      type: integer
      description: The memory that the task is expected to need
- software:
    type: string
    description: A digest of scuddo's code and its libraries' versions, which Nextflow does not hash itself
output:
  contacts:
  - contacts_*.npz:
      type: file
      description: The chunk's contacts
