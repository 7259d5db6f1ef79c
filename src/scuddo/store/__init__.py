"""Private: the versioned records that stages hand to each other."""
