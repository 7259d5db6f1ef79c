"""Private: recognise barcodes that are not one cell, from their contacts and not their names.

`sketch.py` reduces each cell to a few kilobytes while its chunk is counted. From those sketches,
quality control finds ambient barcodes (`ambient.py`) and versions of one cell (`duplicates.py`).
"""
