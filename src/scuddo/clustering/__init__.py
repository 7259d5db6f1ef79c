"""Private: from the embedding V to groups. Arrays in, arrays out."""
