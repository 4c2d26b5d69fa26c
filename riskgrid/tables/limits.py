"""Bounds far above real use, so that a wrong or hostile file is refused before it exhausts
memory."""

LARGEST_FILE = 64 * 10**9  # bytes, after decompression
LARGEST_WHOLE_FILE = 4 * 10**9  # of a workbook or of UTF-16 text, which are read whole
HIGHEST_COMPRESSION = 300  # once a file has grown past FREELY_EXPANDED
FREELY_EXPANDED = 2**26
LONGEST_LINE = 2**25  # bytes
LONGEST_CELL = 65_536
MOST_COLUMNS = 250_000
MOST_ROWS = 10**9
MOST_CELLS = 2 * 10**10
MOST_SCENARIOS = 50_000  # also the rows of a history
DEEPEST_FOLDER = 40  # below the one that a job names
LARGEST_SETTINGS = 2**24  # bytes of a job, rule or plug-in file
