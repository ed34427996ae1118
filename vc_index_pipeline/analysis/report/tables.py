"""The report's tables. Each has a row or more for every index that it applies to."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from vc_index_pipeline.analysis.report import performance
from vc_index_pipeline.analysis.results import Results
from vc_index_pipeline.schemas.ledger import SERIES
from vc_index_pipeline.warehouse import models

# These names and their columns are public: see docs/reference/python-api.md.
NAMES = (
    "overview",
    "returns",
    "drawdowns",
    "turnover",
    "members",
    "mix",
    "contributors",
    "member_changes",
    "coming_review",
    "restatement_summary",
    "price_basis",
)
CONTRIBUTION_PERIODS = ("1m", "ytd", "1y", "all")
_RETURNS = ["price_return", "total_return", "net_return"]
_OVERVIEW = [
    *("index_id", "name", "first_date", "date", *SERIES, "members", "cash"),
    *("volatility", "volatility_1y", "monthly_volatility", "drawdown", "max_drawdown", "max_drawdown_date"),
    "annual_turnover",
]


class Tables:
    """Each of NAMES is a property that is calculated when it is first used.

    The Python API gets them from the calculated levels. The page asks for the `published` ones, and so sees
    each index as it stood at its last published close.
    """

    def __init__(self, results: Results, published: bool = False) -> None:
        self.results, self.db, self.published = results, results.db, published

    def at_last_closes(self, model: str) -> pd.DataFrame:
        """The rows of a model that reads `report_closes`."""
        return models.query(
            self.db,
            model,
            indexes=list(self.last_closes),
            last_dates=list(self.last_closes.values()),
            last_date=self.results.last_day or date.max,
        )

    def _up_to_last_closes(self, rows: pd.DataFrame, column: str) -> pd.DataFrame:
        last = pd.to_datetime(pd.Series(self.last_closes, dtype=object)).reindex(rows["index_id"])
        return rows[rows[column].to_numpy() <= last.to_numpy()].reset_index(drop=True)

    def _described(self, rows: pd.DataFrame, *columns: str) -> pd.DataFrame:
        """Adds each company's name, and any of `sector` and `country`, as at its index's last close."""
        listed = {index.id for index in self.results.indexes.values() if index.listed}
        companies = [
            self.results.company(company_id, index_id in listed, self.last_closes.get(index_id))
            for index_id, company_id in zip(
                rows["index_id"].tolist(), rows["company_id"].tolist(), strict=True
            )
        ]
        at = list(rows.columns).index("company_id")
        for offset, column in enumerate(("name", *columns), start=1):
            rows.insert(at + offset, column, pd.array([getattr(c, column) for c in companies], dtype="str"))
        return rows

    @cached_property
    def _levels(self) -> pd.DataFrame:
        return models.query(self.db, "report_levels", published=self.published)

    @cached_property
    def levels(self) -> dict[str, pd.DataFrame]:
        """Each index's rows of `report_levels`, by date."""
        return {str(index_id): rows.set_index("date") for index_id, rows in self._levels.groupby("index_id")}

    @cached_property
    def last_closes(self) -> dict[str, date]:
        return {index_id: rows.index[-1].date() for index_id, rows in self.levels.items()}

    @cached_property
    def _periods(self) -> dict[str, dict[str, tuple[pd.Timestamp, pd.Timestamp]]]:
        return {index_id: performance.periods(rows.index) for index_id, rows in self.levels.items()}

    def _overview(self) -> Iterator[list[object]]:
        members = self.members["index_id"].value_counts()
        traded = self.turnover.groupby("index_id")["turnover"].sum()
        for index_id, rows in self.levels.items():
            level, latest, (first, last) = rows["level"], rows.iloc[-1], rows.index[[0, -1]]
            year_ago, _ = self._periods[index_id].get("1y", (None, None))
            falls = performance.drawdown(level)
            years = (last - first).days / performance.DAYS_A_YEAR
            yield [
                *(index_id, self.results.indexes[index_id].name, first, last, *latest[list(SERIES)]),
                int(members.get(index_id, 0)),
                latest["cash"],
                performance.volatility(level),
                performance.volatility(level[year_ago:]) if year_ago else np.nan,
                performance.monthly_volatility(level, self.results.calendar.after(last.date())),
                *(falls.iloc[-1], falls.min(), falls.idxmin()),
                traded.get(index_id, 0) / years if year_ago else np.nan,
            ]

    @cached_property
    def overview(self) -> pd.DataFrame:
        return pd.DataFrame(list(self._overview()), columns=_OVERVIEW)

    @cached_property
    def returns(self) -> pd.DataFrame:
        found = []
        for index_id, rows in self.levels.items():
            levels = rows[list(SERIES)].to_numpy()
            for period, span in self._periods[index_id].items():
                before, after = (levels[rows.index.get_loc(day)] for day in span)
                changes = (after / np.where(before, before, np.nan) - 1).tolist()
                yearly = performance.annualised(period, changes[0], *span)
                found.append([index_id, period, *span, *changes, yearly])
        return pd.DataFrame(found, columns=["index_id", "period", "start", "end", *_RETURNS, "annualised"])

    @cached_property
    def drawdowns(self) -> pd.DataFrame:
        falls = self._levels.groupby("index_id")["level"].transform(performance.drawdown)
        return self._levels[["index_id", "date"]].assign(drawdown=falls)

    @cached_property
    def turnover(self) -> pd.DataFrame:
        return self._up_to_last_closes(models.query(self.db, "review_turnover"), "review_close")

    @cached_property
    def members(self) -> pd.DataFrame:
        return self._described(self.at_last_closes("latest_members"), "sector", "country")

    @cached_property
    def mix(self) -> pd.DataFrame:
        keys = ["index_id", "dimension", "group"]
        held = self.members.melt(["index_id", "weight"], ["sector", "country"], "dimension", "group")
        groups = held.fillna({"group": "unknown"}).groupby(keys, as_index=False)
        rows = groups.agg(weight=("weight", "sum"), members=("weight", "size"))
        return rows.sort_values([*keys[:2], "weight"], ascending=[True, False, False], ignore_index=True)

    @cached_property
    def contributors(self) -> pd.DataFrame:
        spans = self.returns[self.returns["period"].isin(CONTRIBUTION_PERIODS)]
        rows = models.query(
            self.db,
            "period_contributions",
            indexes=list(spans["index_id"]),
            periods=list(spans["period"]),
            start_dates=[day.date() for day in spans["start"]],
        )
        return self._described(rows)

    @cached_property
    def member_changes(self) -> pd.DataFrame:
        sql = """select index_id, date, company_id, event, detail as reason from index_events
                 where event in ('joined', 'left') order by index_id, date, event, company_id"""
        return self._described(self._up_to_last_closes(self.db.frame(sql), "date"))

    @cached_property
    def coming_review(self) -> pd.DataFrame:
        return self._described(self.at_last_closes("coming_review"))

    @cached_property
    def restatement_summary(self) -> pd.DataFrame:
        return models.query(self.db, "restatement_summary")

    @cached_property
    def price_basis(self) -> pd.DataFrame:
        return self.results.price_basis(list(self.results.indexes.values()), date.min, date.max)


def price_accuracy(results: Results, first: date = date.min, last: date = date.max) -> pd.DataFrame:
    """Each price's errors and band coverage on the reports of these days. It belongs to no index."""
    return models.query(results.db, "price_accuracy", start_date=first, end_date=last)
