"""Private: files in, files out. `bin/` and the local runner both call these."""
