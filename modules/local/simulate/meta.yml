name: simulate
description: Simulate labelled cells of three types
keywords:
- single-cell
- Hi-C
- simulate
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- - cells:
      type: integer
      description: Number of cells
  - outdir:
      type: string
      description: What the output folder is called
  - software:
      type: string
      description: A digest of scuddo's code and its libraries' versions, which Nextflow does not hash itself
output:
  cells:
  - simulated/**.scool:
      type: file
      description: Their contacts
  labels:
  - simulated/**.tsv:
      type: file
      description: Their types
  listing:
  - listing.json:
      type: file
      description: The simulated input
