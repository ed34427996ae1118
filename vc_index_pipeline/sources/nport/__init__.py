"""From US funds' holdings, as filed with the SEC in Form N-PORT, to prices of private companies.

Start at `fetch.py`. It gets filings (`sec.py`, `reading/`), keeps them (`store.py`), finds the watched
companies in them (`watch_list.py`), works out their prices (`pricing/`) and writes files (`output.py`).
"""
