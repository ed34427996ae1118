"""The pipeline's steps without Dagster: load, call the methodology, validate, store.

A run goes through four modules, in this order:

1. `warehouse.connection` opens the warehouse.
2. `ingestion` takes in changed files, settings and holidays, and notes which stored days they make stale.
3. `planning` says which days each stage has left to calculate.
4. `calculation` calculates them, one transaction for each stage.

`graph` lists the stages, and `stage` says what one is. A stage calculates any range of days from its own
stored rows of the day before, so one day and twelve years take the same path.
"""
