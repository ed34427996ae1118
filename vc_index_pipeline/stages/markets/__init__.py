"""What each market supplies to an index over a window: prices for the engine, and candidates for reviews.

`private.py` and `listed.py` each have a class with `prices`, `removals` and `facts`, and decide nothing.
"""
