"""Private: errors, the log and progress, and the wording that they share."""
