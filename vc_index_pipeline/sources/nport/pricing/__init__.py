"""From one company's holdings to its prices, splits and exit. Nothing here reads a file or the network.

Start at `company.py`, which walks through the filings in the order in which they became public.
"""
