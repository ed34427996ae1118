"""When an index is reviewed, and who is selected.

`schedule.py` gives a review's dates. Then start with `selection.py`, which applies `screens.py`, ranks the
eligible and fills the seats. `frozen.py` is the review of an index that takes no new members, and `listed/`
is that of an index of listed securities. Each returns a `Decision`, from `decision.py`.
"""
