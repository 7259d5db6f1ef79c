"""Private: which genome the contacts are on."""
