"""The file formats of results: coolers, AnnData, tracks, tables and the spreadsheet."""
