"""A source says what a company is today. Its fetched rows keep what it was, so that the past stands."""

from datetime import date

import pandas as pd

from vc_index_pipeline.sources.files import among
from vc_index_pipeline.sources.user_files import UserFiles


def latest(held: pd.DataFrame) -> pd.DataFrame:
    """Each company's last row. An undated one sorts first."""
    return held.sort_values("date").drop_duplicates("company_id", keep="last")


def dated_rows(held: pd.DataFrame, today: pd.DataFrame, user_files: UserFiles, day: date) -> pd.DataFrame:
    """The held rows, an undated one for each new company, and one dated `day` for each that has changed.

    Nothing is added for a company that is described elsewhere.
    """
    # A company that the source has dropped stays while the user's files name it.
    needed = {*today["company_id"], *user_files.mentioned} - user_files.aliases.keys()
    # A bare name must not hide the sector that another source gives.
    is_bare = (held["country"] + held["sector"] == "") & held["company_id"].isin(user_files.described)
    held = held[held["company_id"].isin(needed) & ~is_bare]

    today = today[~today["company_id"].isin(user_files.described)]
    changed = today[~among(today, latest(held), [name for name in held.columns if name != "date"])]
    dates = changed["company_id"].isin(held["company_id"]).map({True: str(day), False: ""})
    rows = pd.concat([held, changed.assign(date=dates.astype("str"))], ignore_index=True)
    return rows.drop_duplicates(["company_id", "date"], keep="last")
