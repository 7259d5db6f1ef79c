"""Private: readers and writers. Nothing here is public API."""
