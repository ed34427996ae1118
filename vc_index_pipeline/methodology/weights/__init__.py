"""The weights of a review's members, within the rulebook's limits."""
