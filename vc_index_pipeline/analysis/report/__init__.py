"""The HTML report, and the tables behind it, which the Python API also returns."""
