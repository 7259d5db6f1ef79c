"""Private: groups of cells from a tree of tested splits. Start reading at `groups.py`."""
