"""The columns of each feed that a fetch from Caplight writes."""

from collections.abc import Iterable, Sequence

import pandas as pd

from vc_index_pipeline.sources.files import as_text

# In the order in which files move into place: prices come last, because they make a day calculable.
_NAMES = {
    "companies": "company_id name country sector caplight_id caplight_v2_id pitchbook_id domain date",
    "aliases": "alias company_id vendor caplight_id",
    "corporate_actions": "date company_id action ratio caplight_id",
    "funding_rounds": "date company_id post_money round_id caplight_id",
    "trades": "date vendor company_id trade_id volume price structure caplight_id",
    "orders": "date vendor company_id order_id side volume price closed_on caplight_id",
    "vendor_prices": "date vendor company_id price market_cap caplight_id",
}
COLUMNS = {feed: names.split() for feed, names in _NAMES.items()}


def frame(feed: str, rows: Iterable[Sequence[object]] = ()) -> pd.DataFrame:
    return as_text(COLUMNS[feed], rows)
