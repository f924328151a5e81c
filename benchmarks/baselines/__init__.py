"""What sdop is timed against: other solvers, and plain programs for the same job."""
