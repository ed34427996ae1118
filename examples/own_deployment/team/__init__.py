"""A team's own Dagster code, with two vc-index projects in it. Start with `definitions`."""
