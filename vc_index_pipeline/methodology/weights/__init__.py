"""The weights of a review's members, within the rulebook's limits.

Start with `weighting.py`. A cap alone is met by `cap.py`. Group limits and liquidity bounds are set out in
`limits.py` and met by `nearest_weights.py`, and `concentration_5_40.py` adds the 5/40 rule. `feasibility.py`
says what to do when the limits cannot hold, and `limit_checks.py` checks the answer.
"""
