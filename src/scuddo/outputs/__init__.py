"""Private: what the user gets."""
