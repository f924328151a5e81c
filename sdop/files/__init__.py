"""Problems, scenarios and plans in text files, workbooks and frames, as people save them."""

import sys

from sdop.files.cells import distributions as _distributions
from sdop.files.costs import read_scenarios
from sdop.files.errors import FileError, FileNotice
from sdop.files.problem import KINDS, Inputs, read_inputs, read_problem
from sdop.files.tables import scenarios as _scenarios
from sdop.files.tables.headings import ROLES
from sdop.files.tables.plans import read_plan, write_plan

__all__ = [
    "KINDS",
    "ROLES",
    "FileError",
    "FileNotice",
    "Inputs",
    "read_inputs",
    "read_plan",
    "read_problem",
    "read_scenarios",
    "write_plan",
]

# Stored costs of earlier releases name these modules.
sys.modules.update({f"{__name__}.distributions": _distributions, f"{__name__}.scenarios": _scenarios})
