"""Private: simulated cells."""
