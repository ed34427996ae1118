"""The modelled price: the best estimate of the true price that the reports allow, with its error.

Start at `parameters.py`, which states the model. `filtering.py` runs it from day to day, `peers.py` finds
the moves of the market and its sectors, and `estimation.py` learns the parameters from earlier reports.
"""
