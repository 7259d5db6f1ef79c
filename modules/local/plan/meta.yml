name: plan
description: Check the run as a whole, read its annotation, and cut its reading into tasks
keywords:
- single-cell
- Hi-C
- plan
tools:
- scuddo:
    description: Embed and cluster single-cell Hi-C maps
    licence:
    - MIT
input:
- stdin:
    type: string
    description: The listing
- scans:
    type: file
    description: What the scans found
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
  roster:
  - roster.json:
      type: file
      description: The cells that are known before reading
  plans:
  - plan_*.json:
      type: file
      description: One plan for each ingest task
  requests:
  - requests.json:
      type: file
      description: Megabytes to ingest each plan
  annotation:
  - annotation.npz:
      type: file
      description: The genes, known markers and track, if any were given
