"""From vendors' reports to one price for each company and day."""
