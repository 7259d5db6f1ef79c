"""Private: groups from a tree of tested splits. Start at `groups.py`."""
