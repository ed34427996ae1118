"""Tries other rules, and keeps nothing.

- `proposal.py` reads what is to be tried.
- `history.py` calculates one rulebook's whole history on the stored prices, in memory.
- `effect.py` makes a change in a scratch copy of the warehouse, and sets the results beside those without it.
- `next_review.py` decides a review that is still to come, on the latest data.
"""
