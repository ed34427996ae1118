"""One function for each step, in a file for each group: feeds, prices, liquidity, indexes and publication.

The functions are defined inside a factory, since their keys, partitions and resource are the project's own.
`declaring` has the decorator that they share.
"""
