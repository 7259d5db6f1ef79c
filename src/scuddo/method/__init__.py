"""Private: the mathematics. Arrays in, arrays out; no paths and no printing."""
