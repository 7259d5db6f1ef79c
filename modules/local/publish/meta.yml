name: publish
description: Decide what changes in the output folder, sparing the files of the user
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
  changes:
  - changes.json:
      type: file
      description: What to copy, rename and remove, the new record of scuddo's files, and warnings
