"""From holdings and prices to daily levels."""
