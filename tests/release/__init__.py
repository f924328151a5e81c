"""What each release promised: its interface, and what users stored with it. All data here is invented.

Each release has a folder. Its `__init__.py` lists the cases, `tables/` holds input files of its day, and
`stored/` what it wrote. Never write `stored/` again with later code: a failure here is a break, to be mended
in the package.
"""

from tests.release import v_2cd4c3d, v_9c399b6

RELEASES = {release.COMMIT: release for release in (v_2cd4c3d, v_9c399b6)}
