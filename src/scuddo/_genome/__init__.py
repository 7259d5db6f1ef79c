"""Private: bins, regions and folds of a genome, and sparse maps on them."""
