"""Turns the files under a project's `feeds/` into checked rows in the warehouse's `raw` schema.

`ingest.ingest` lists the steps. `reading` takes one file from bytes to rows, through `formats`, `layout`,
`cells` and `units`. Code that fetches files from an outside service belongs in `sources`.
"""
