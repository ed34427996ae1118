"""The modelled price: the best estimate of the true price that the reports allow, with its error.

Start at `parameters.py`, which states the model. `filtering.py` runs it from day to day on the `state.py`,
with `doubt.py` for wild reports, `peers.py` for the moves of the market and its sectors, and
`calibration.py` for the width of the bands. `estimation.py` and `variogram.py` learn the parameters.
"""
