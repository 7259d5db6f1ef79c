name: unpack
description: Replace the archives among the inputs by their members
keywords:
- single-cell
- Hi-C
- archive
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- stdin:
    type: string
    description: The listing
- - present:
      type: string
      description: Whether each archive exists, as JSON
  - archives:
      type: file
      description: The tar and zip files that do
- settings:
    type: string
    description: This stage's settings, as JSON
- software:
    type: string
    description: A digest of scuddo's code and its libraries' versions, which Nextflow does not hash itself
output:
  unpacked:
  - - unpacked.json:
        type: file
        description: The listing, with members in place of archives
    - members:
        type: directory
        description: The members, under numbers in place of their names
