"""Benchmarks. Run them from the repository's root, as `uv run python -m benchmarks.NAME`."""
