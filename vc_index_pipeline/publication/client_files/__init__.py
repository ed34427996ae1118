"""The folder that an index's clients receive, `output/indexes/ID/`."""
