"""Private: how the stages are driven."""
