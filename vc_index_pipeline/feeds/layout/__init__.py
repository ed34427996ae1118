"""From a grid in a source's own layout to the feed's columns."""
