"""Sizes past which a file is refused, so that a wrong file fails at once rather than when memory runs out."""

MAX_BYTES = 500_000_000  # of a file, and of a workbook once unpacked
MAX_CELLS = 50_000_000  # of a scenario table or a sheet
MAX_ELEMENTS = 250_000  # rows of a table of elements or of a plan
MAX_LINE = 10_000_000  # characters
