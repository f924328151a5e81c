"""A dual simplex method, and a branch and cut on it for mixed-integer linear programs."""
