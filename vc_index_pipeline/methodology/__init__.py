"""The index rules as pure functions on arrays and frames: no Dagster, no files, no clock."""
