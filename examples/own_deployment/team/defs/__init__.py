"""The components, which Dagster finds by their `defs.yaml`."""
