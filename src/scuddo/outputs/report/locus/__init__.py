"""One locus: what the results hold of it, and how it is drawn."""
