"""Imputed maps of single cells, for the user. Arrays in, arrays out."""
