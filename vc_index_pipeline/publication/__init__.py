"""From calculated levels to published ones: everything that writes the ledger or the files under `output/`.

Start with `ledger`, which shows every transition, and publishes. It asks `waiting` whether a vendor is
missing, `holds` whether a level is plainly wrong, and `restatements` what has changed among the levels
published before. `decisions` is what a person can do about those. `verification` recalculates the ledger from
the archived inputs.
"""
