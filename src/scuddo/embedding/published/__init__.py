"""Private: the method of the paper. `method.py` follows its equations in order."""
