"""Everything here only reads the warehouse. Start at `results.py`, which opens it for the others.

- `explain/`: why a company has its prices, score and seats, and why an index moved.
- `comparison.py`: an index against another, or against a benchmark.
- `report/`: the HTML report and its tables.
- `tables.py`: `table` of the Python API.
- `what_if/`: other rules, tried before they are made.
"""
