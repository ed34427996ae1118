"""The review of an index of listed securities. Start with `selection.py`, which applies `screens.py`."""
