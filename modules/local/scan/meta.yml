name: scan
description: Take a quick look at one batch of files, for their formats, cells and chromosomes
keywords:
- single-cell
- Hi-C
- scan
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- stdin:
    type: string
    description: The names and sizes of the files, as JSON
- - first:
      type: integer
      description: Index of the batch's first file in the listing
  - contacts:
      type: file
      description: Those of the files that exist, in order
- settings:
    type: string
    description: This stage's settings, as JSON
- software:
    type: string
    description: A digest of scuddo's code and its libraries' versions, which Nextflow does not hash itself
output:
  scan:
  - scan_*.json:
      type: file
      description: What each file holds, or what is wrong with it
