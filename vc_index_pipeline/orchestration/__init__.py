"""The pipeline as Dagster assets, checks, jobs, schedules and a sensor. The calculations are in `stages`.

Start with `assets/`, which has one function for each step. `steps` is what those functions share, and
`assembly` puts one project's definitions together. `launch`, `storage` and `dead_runs` serve a standalone
project only, which has a Dagster instance of its own. Only `internals/` uses Dagster's private parts.
"""
