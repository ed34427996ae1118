"""Checks of stored rows: rules within a row, references between feeds, and rows that may surprise.

Start at `validation`. The queries that do not depend on a feed's declaration are in `dbt_like_sql/checks/`.
"""
