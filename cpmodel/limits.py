"""How much input is accepted. Each limit is far above real use; docs/limits.md lists them."""

MAX_FILE_BYTES = 1_000_000_000
# Tables shrink to about a tenth in a zip, and JSON to a fiftieth.
MAX_EXPANSION = 200
ALWAYS_UNPACKED_BYTES = 20_000_000
MAX_ARCHIVE_FILES = 10_000
MAX_ROWS = 1_000_000
MAX_CELLS = 20_000_000
MAX_TEXT_LENGTH = 2_000
MAX_NESTING = 50
MAX_HORIZON_DAYS = 400
MAX_HORIZON_S = MAX_HORIZON_DAYS * 86_400
YEARS = range(1800, 2201)
MAX_NUMBER = 1e9
MAX_SEED = 2**31 - 1
# Room for times that count from 1970.
MAX_DISPLIB_TIME_S = 2**32
