"""Limits. Those named MAX are refused at once, and each is well above real use."""

MAX_CELLS = 2_000_000
MAX_CHROMOSOMES = 1000
# A pixel's row and column are stored in 16 bits each.
MAX_BINS = 65_535
MAX_POSITION = 2**40
MAX_COUNT = 1e15
MAX_LINE_BYTES = 2**20
MAX_TABLE_BYTES = 2**30
MAX_CONFIG_BYTES = 2**20
# Rows of a table that are sorted at once.
PILE_ROWS = 2**21
# A track stays in memory if it keeps to its share of this. Any other is paged from a file.
HELD_TRACK_BYTES = 2**30
# Kernels are formed among at most this many cells, which is ample for their variance.
KERNEL_CELLS = 500
MAX_MEMBERS = 10_000_000
MAX_ARCHIVE_DEPTH = 3
