"""The user's own tables: samplesheets, metadata and lists of cells."""
