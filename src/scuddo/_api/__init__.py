"""Private: the Python API, which `scuddo` exports: its functions, `Result` and its plots."""
