"""When an index is reviewed, and who is selected.

`schedule.py` gives a review's dates. Then start with `review.decide`, which lists the steps. They work on the
`candidates.py` that a market supplies, and end in a `Decision`, from `decision.py`.
"""
