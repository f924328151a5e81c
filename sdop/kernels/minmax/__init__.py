"""Searches for the plan of min-max regret when each cost lies in an interval."""
