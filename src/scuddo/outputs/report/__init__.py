"""Private: MultiQC content and plots."""
