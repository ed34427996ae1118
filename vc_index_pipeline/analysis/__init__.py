"""Explanations, the report, what-ifs and tables for the API. Everything here only reads."""
