"""Tests of `Constrained`."""
