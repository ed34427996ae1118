"""One declaration a table, from which its DDL, pandera schema and documentation come."""
