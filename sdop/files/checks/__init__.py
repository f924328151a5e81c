"""Rows and columns that would be misread, and so get an error or a notice."""
