"""The DuckDB file: connections, locking, transactions, its format, and the SQL model runner."""
