"""Turns the files under a project's `feeds/` into checked rows in the warehouse's `raw` schema.

Start at `ingest.ingest`, which decides which files to read and stores them all or none. `reading` takes one
file from bytes to rows, through `formats`, `layout`, `cells` and `units`, and `checks` looks at stored
rows together. Code that fetches files from an outside service belongs in `sources`.
"""
