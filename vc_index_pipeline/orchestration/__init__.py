"""Dagster assets, checks, jobs and storage. The calculations are in `stages`."""
