"""Private: what the user gave, and from that the plan of a run."""
