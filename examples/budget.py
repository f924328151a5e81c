"""Write budget.xlsx: a factory's energy projects, and what each would have saved month by month.

Everything is invented. Needs openpyxl: python examples/budget.py
"""

import datetime
from pathlib import Path

import numpy as np
from openpyxl import Workbook
from openpyxl.styles import Font

MONTHS = 120
HEADINGS = ["Project", "Capex", "Mandatory", "Requires", "Excludes"]
# After the table's own cells: the saving in a usual month, and its change when gas, power or output doubles.
PROJECTS = [
    ("Meters", 30_000, "x", None, None, 300, 100, 100, 0),
    ("Leak repairs", 20_000, "x", None, None, 600, 0, 600, 300),
    ("Grid upgrade", 70_000, None, None, None, 400, 0, 0, 200),
    ("Roof repair", 50_000, None, None, None, 500, 400, 0, 0),
    ("Solar roof", 180_000, None, "Roof repair", None, 4_600, 0, 4_600, 0),
    ("Battery", 140_000, None, "Solar roof; Grid upgrade", None, 3_600, 0, 5_000, 0),
    ("Heat pump", 220_000, None, "Grid upgrade", "Gas turbine; Wood boiler", 5_200, 9_500, -4_000, 1_000),
    ("Gas turbine", 240_000, None, None, "Wood boiler", 8_000, -9_000, 12_000, 1_000),
    ("Wood boiler", 200_000, None, None, None, 3_600, 6_000, 0, 1_000),
    ("Insulation", 110_000, None, None, None, 2_200, 2_200, 0, 0),
    ("Heat recovery", 130_000, None, None, None, 2_700, 2_700, 0, 2_700),
    ("Electric oven", 160_000, None, "Grid upgrade", None, 3_300, 8_000, -4_500, 3_000),
    ("LED lighting", 60_000, None, None, None, 1_500, 0, 1_500, 0),
    ("New motors", 120_000, None, None, None, 2_900, 0, 2_900, 2_900),
    ("Cold store", 150_000, None, None, None, 3_700, 0, 3_700, 500),
]


def savings() -> np.ndarray:
    """Prices drift, and now and then gas is dear for a month."""
    rng = np.random.default_rng(0)
    drift = np.zeros((MONTHS, 3))
    for month in range(1, MONTHS):
        drift[month] = 0.5 * drift[month - 1] + rng.normal(0, [0.1, 0.1, 0.1])
    drift[:, 0] += (rng.random(MONTHS) < 0.25) * rng.uniform(0.5, 0.7, MONTHS)
    levels = np.exp(drift)
    figures = np.array([project[len(HEADINGS) :] for project in PROJECTS], dtype=float)
    usual = figures[:, 0] * rng.normal(1, 0.06, (MONTHS, len(PROJECTS)))
    return np.round(usual + (levels / levels.mean(axis=0) - 1) @ figures[:, 1:].T, -1)


def main() -> None:
    book = Workbook()
    book.properties.creator, book.properties.description = "sdop", "Invented data"
    projects, history = book.active, book.create_sheet("Savings")
    projects.title = "Projects"
    for row in [HEADINGS, *(project[: len(HEADINGS)] for project in PROJECTS)]:
        projects.append(row)
    history.append(["Month", *(project[0] for project in PROJECTS)])
    for month, row in enumerate(savings().tolist()):
        history.append([datetime.date(2016 + month // 12, month % 12 + 1, 1), *row])
    for sheet, width in ((projects, 24), (history, 14)):
        sheet.freeze_panes = "B2"
        for cell in sheet[1]:
            cell.font = Font(bold=True)
            sheet.column_dimensions[cell.column_letter].width = width
    book.save(Path(__file__).with_name("budget.xlsx"))


if __name__ == "__main__":
    main()
