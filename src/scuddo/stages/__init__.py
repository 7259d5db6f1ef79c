"""Private: one file for each Nextflow process. Files in, files out."""
