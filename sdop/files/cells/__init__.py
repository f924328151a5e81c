"""What one cell says: a text, a number or a distribution."""
