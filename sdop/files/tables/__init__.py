"""What the rows and columns mean: elements, scenarios and plans."""
