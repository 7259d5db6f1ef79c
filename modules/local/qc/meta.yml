name: qc
description: Name the cells, drop poor ones and empty droplets, put the rest in order, and size the tasks that follow
keywords:
- single-cell
- Hi-C
- qc
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- counts:
    type: file
    description: The counts of all chunks
- stdin:
    type: string
    description: The roster
- - names:
      type: string
      description: What the user calls each table, and whether it is there, as JSON
  - tables:
      type: file
      description: The user's tables that are there
- settings:
    type: string
    description: The stage's settings, as JSON
- megabytes:
    type: integer
    description: Estimated memory of the task
output:
  qc:
  - qc.npz:
      type: file
      description: Each cell's counts and verdict, and the order of the kept ones
  kept:
  - kept.npz:
      type: file
      description: Where the kept cells are stored
  imputations:
  - imputations.json:
      type: file
      description: Which files hold each chromosome, and how many pixels they have
  tasks:
  - tasks.json:
      type: file
      description: The tasks of imputation, and the memory of each later stage
