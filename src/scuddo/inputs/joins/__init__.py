"""Joins the metadata and a list of cells to the cells of the input."""
