"""Private: from the embedding V to groups of cells. Functions take and return arrays."""
