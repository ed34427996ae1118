"""When an index is reviewed, and who gets a seat."""
