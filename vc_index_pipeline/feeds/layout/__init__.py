"""Finds the feed's columns and rows in a grid that has a source's own layout. Start at `mapping`."""
