"""What each feed's fetched files should hold, from what they hold and what was downloaded.

`company_id` is still the Caplight id here. Of rows with one key, the last counts.
"""

from collections.abc import Iterable
from datetime import date

import pandas as pd

from vc_index_pipeline.sources.caplight.columns import frame
from vc_index_pipeline.sources.caplight.replies import Company, Price, Split, Trade
from vc_index_pipeline.sources.caplight.state import KnownRound
from vc_index_pipeline.sources.companies import latest
from vc_index_pipeline.sources.files import among

VENDOR = "caplight"
_STRUCTURES = {
    None: None,
    "unknown": None,
    "direct": "direct",
    "spv": "spv",
    "forward": "forward",
    "variable_prepaid_forward": "forward",
}


def companies(held: pd.DataFrame, fetched: list[Company]) -> pd.DataFrame:
    """Each company as it is today. One that is no longer fetched stays, since its history does."""
    rows = [
        (
            c.caplight_id,
            c.name,
            c.country_of_domicile,
            c.industry,
            c.caplight_id,
            c.v2_id,
            c.pitchbook_id,
            c.domain,
            None,
        )
        for c in fetched
    ]
    today = pd.concat([latest(held[held["caplight_id"] != ""]), frame("companies", rows)], ignore_index=True)
    return today.drop_duplicates("caplight_id", keep="last")


def aliases(companies: pd.DataFrame) -> pd.DataFrame:
    """Lets other feeds name a company by any of its ids. An id that two companies share names neither."""
    pairs = {
        (alias, row.company_id, None, row.caplight_id)
        for row in companies.itertuples()
        for alias in (row.caplight_id, row.caplight_v2_id, row.pitchbook_id)
        if alias
    }
    return frame("aliases", pairs).drop_duplicates("alias", keep=False)


def prices(company: str, fetched: list[Price]) -> pd.DataFrame:
    """A company's prices. Of two estimates for one day, the first to be made is the point-in-time one."""
    latest_first = sorted(fetched, key=lambda price: -(price.generated_at_timestamp or 0))
    rows = ((p.date, VENDOR, company, p.price, p.estimated_valuation or None, company) for p in latest_first)
    return frame("vendor_prices", rows)


def trades(company: str, fetched: list[Trade]) -> pd.DataFrame:
    rows = (
        (
            t.date,
            VENDOR,
            company,
            t.id,
            t.volume,
            t.price or None,
            _STRUCTURES.get(t.structure, "other"),
            company,
        )
        for t in {trade.id: trade for trade in fetched}.values()
    )
    return frame("trades", rows)


def replaced(held: pd.DataFrame, fetched: Iterable[pd.DataFrame], since: dict[str, date]) -> pd.DataFrame:
    """Each company's held rows give way to the fetched ones, from its day in `since` on."""
    first = held["caplight_id"].map({company: str(day) for company, day in since.items()})
    kept = held["date"] < first.astype("str").fillna("never")
    return pd.concat([held[kept], *fetched], ignore_index=True)


def splits(fetched: list[Split]) -> pd.DataFrame:
    rows = [
        (split.stock_split_date, company, "split", split.post_split_shares / split.pre_split_shares, company)
        for split in reversed(fetched)
        for company in [split.company_meta.caplight_id]
    ]
    return frame("corporate_actions", rows)


def rounds(held: pd.DataFrame, known: dict[str, KnownRound]) -> pd.DataFrame:
    """The rounds' rows, in an order that makes the highest valuation of a day count.

    A valuation that the account may no longer see was not withdrawn, so its row stays.
    """
    answered = frame(
        "funding_rounds",
        (
            (round_.day, round_.caplight_id, round_.post_money, id_, round_.caplight_id)
            for id_, round_ in known.items()
            if not round_.restricted
        ),
    )
    usable = answered[(answered != "").all(axis="columns")]
    rows = pd.concat([held[~among(held, answered, ["round_id"])], usable], ignore_index=True)
    rows = rows.sort_values("round_id")
    return rows.sort_values("post_money", key=lambda values: values.astype(float), kind="stable")
