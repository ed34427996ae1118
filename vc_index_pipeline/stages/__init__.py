"""The pipeline's steps without Dagster: load, call the methodology, validate, store.

A stage calculates any range of days from its own stored state of the day before.
"""
