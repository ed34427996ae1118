"""From vendors' reports to one price for each company and day. Each rule has its own file.

- `gap_filling.py`, then `kalman.py` with `variances.py`: the consolidated price. Start here.
- `evaluated.py`: the evaluated price.
- `modelled/`: the modelled price, and the standard errors.
- `accuracy.py`: how well each price foretold the next reports.
- `listed.py`: the closes of listed securities.
- `alerts.py`: prices that look wrong.
"""
