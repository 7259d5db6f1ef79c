"""Private: what sets a group apart. Arrays in, arrays out."""
