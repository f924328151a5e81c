"""Problems, scenarios and plans in CSV, TSV and .xlsx files, as people save them."""

from sdop.files.costs import read_scenarios
from sdop.files.errors import FileError, FileNotice
from sdop.files.plans import read_plan, write_plan
from sdop.files.problem import read_problem

__all__ = ["FileError", "FileNotice", "read_plan", "read_problem", "read_scenarios", "write_plan"]
