"""From a column of cells as they were written to a column of a declared type."""
