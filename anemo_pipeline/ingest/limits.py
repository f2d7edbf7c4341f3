"""How much one file may hold. Ten years of 200 columns is 0.7 GB and 105 million values."""

MAX_FILE_BYTES = 2_000_000_000
MAX_UNPACKED_BYTES = 2_000_000_000
# Measurements pack about 5 to 1, and even constant ones less than this.
MAX_PACKING_RATIO = 500
MAX_MEMBERS = 10_000
MAX_COLUMNS = 10_000
MAX_LINES = 20_000_000
MAX_VALUES = 250_000_000
MAX_SPAN_YEARS = 50
FIRST_YEAR = 1950
LAST_YEAR = 2079
