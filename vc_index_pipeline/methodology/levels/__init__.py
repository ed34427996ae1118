"""From holdings and prices to daily levels.

Start with `engine.py`, which goes through a day. The rules that it applies are in `corporate_actions.py`,
`exits.py`, `ipo_lock_up.py` and `trading.py`, and the level's formula is in `holdings.py`. `market.py` is
what goes in, and `history.py` is what comes out. An index that only follows others is in `derived.py`.
"""
