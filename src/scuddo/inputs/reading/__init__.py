"""Private: one pass over each file, from its rows to stored cells."""
