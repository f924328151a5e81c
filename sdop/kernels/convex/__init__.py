"""Searches for the plan of least risk under a convex regret."""
