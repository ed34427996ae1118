"""The HTML report, and the tables behind it, which the Python API also returns.

Start at `page.py`. It renders `templates/` with what `content.py` arranges from `tables.py`.
"""
