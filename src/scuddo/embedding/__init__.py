"""Private: from maps to the embedding V. Arrays in, arrays out."""
