"""Readers of the files that hold N-PORT data. Each yields tables in the shape of `holdings.SCHEMA`.

Start at `files.py`, which tells the kinds of file apart.
"""
