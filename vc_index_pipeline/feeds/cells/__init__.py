"""Turns a column of cells as they were written into dates, numbers or words. Start at `columns`."""
