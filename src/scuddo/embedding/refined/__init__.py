"""Private: the refined method. Start at `method.py`."""
