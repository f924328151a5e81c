"""Pictures and an HTML report. They need the `report` extra, which is loaded only when one is made."""

from sdop.report.frontier import plot_frontier
from sdop.report.gaps import plot_gaps
from sdop.report.page import write_report
from sdop.report.regions import plot_regions

__all__ = ["plot_frontier", "plot_gaps", "plot_regions", "write_report"]
