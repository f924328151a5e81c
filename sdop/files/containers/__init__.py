"""What holds a table, read as rows of cells: text files, workbooks and frames."""
