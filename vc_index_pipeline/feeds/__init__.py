"""From users' files to checked rows in the warehouse's `raw` schema."""
