"""What 2cd4c3d promised: its interface, and what users stored with it. All data here is invented.

`tables/` holds input files of its day, and `stored/` what it wrote. Never write `stored/` again with later
code: a failure here is a break, to be mended in the package.
"""

from pathlib import Path

COMMIT = "2cd4c3d"
TABLES, STORED = Path(__file__).parent / "tables", Path(__file__).parent / "stored"
