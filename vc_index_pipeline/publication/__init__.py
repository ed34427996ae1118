"""What leaves the warehouse: the ledger of published levels, index files, explanations and the report."""
