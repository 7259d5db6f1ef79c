"""Private: from contact maps to the embedding V. Functions take and return arrays."""
