"""What leaves the machine: files to an index's clients, and messages to those who run it.

Both follow the ledger, can be repeated, and never change what was published.
"""
