"""A module of planted faults for each part of the package."""
