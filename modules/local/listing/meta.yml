name: listing
description: List the files that --input names
keywords:
- single-cell
- Hi-C
- listing
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- - found:
      type: file
      description: The input's name, and the names in a folder or a glob
  - sheet:
      type: file
      description: The input, if it is one file
- software:
    type: string
    description: A digest of scuddo's code and its libraries' versions, which Nextflow does not hash itself
output:
  listing:
  - listing.json:
      type: file
      description: The files as the user wrote them
