"""The DuckDB file that holds a project's rows, results and ledger.

Start with `connection.open_for_writing` and `reading.open_for_reading`. Each gives a `database.Database`.
`lock` admits one writer at a time, `format` creates and migrates the tables, `models` runs the SQL in
`dbt_like_sql/`, `files` knows which files make up a database, and `failures` explains DuckDB's errors.
"""
