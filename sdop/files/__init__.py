"""Problems, scenarios and plans in text files, workbooks and frames, as people save them."""

from sdop.files.costs import read_scenarios
from sdop.files.errors import FileError, FileNotice
from sdop.files.headings import ROLES
from sdop.files.plans import read_plan, write_plan
from sdop.files.problem import KINDS, Inputs, read_inputs, read_problem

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
