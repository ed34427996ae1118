"""One declaration for each table and feed, from which its DDL, its checks and its documentation come.

Start with `declaration.py`, which defines the terms. `feeds.py` declares the input, `market.py` and
`indexes.py` the calculated tables, and `catalog.py` lists them all. `validation.py` checks rows against them.
"""
