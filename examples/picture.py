"""Draw the README's picture from the invented projects: python examples/picture.py docs/gaps.png"""

import sys
from pathlib import Path

import sdop
from sdop.files import read_problem

problem, profits = read_problem("knapsack", Path(__file__).with_name("projects.csv"), capacity=100)
figure = sdop.solve(problem, profits, sdop.Squared()).plot()
figure.savefig(sys.argv[1], dpi=110)
