"""The index rules, as pure functions on arrays and frames: no Dagster, no database, no files and no clock.

    rules/       what a rulebook can say
    prices/      from vendors' reports to one price for each company and day
    liquidity/   the liquidity factors and score
    reviews/     when an index is reviewed, and who is selected
    weights/     the members' weights, within the cap, the 5/40 rule and the other limits
    levels/      daily levels: corporate actions, exits, the IPO lock-up and rebalancing

All of them use `actions.py` (what an action does to a price) and `calendar.py` (business days). Start with
`levels/engine.py`, which goes through an index's day.
"""
