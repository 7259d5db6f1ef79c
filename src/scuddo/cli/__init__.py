"""Private: the code behind the `scuddo` command."""
