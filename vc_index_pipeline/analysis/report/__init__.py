"""The HTML report, and the tables behind it, which the Python API also returns.

Start at `page.py`. It renders `templates/` with what `content.py` arranges: `sections.py` has each index's
figures, from `tables.py`, and `series.py` and `histories.py` pack what the scripts in `static/` draw.
"""
