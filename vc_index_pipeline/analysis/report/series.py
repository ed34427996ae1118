"""What the page's scripts draw for one index. It is unpacked only when that index is picked."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date

import pandas as pd

from vc_index_pipeline.analysis.report import performance
from vc_index_pipeline.analysis.report.packing import deflated, hundredths
from vc_index_pipeline.analysis.results import Record, Results
from vc_index_pipeline.schemas.ledger import SERIES
from vc_index_pipeline.warehouse import models

_SHARES = (
    "reported",
    "copied",
    "carried_1_to_5_days",
    "carried_6_to_20_days",
    "carried_over_20_days",
    "cash",
)


class Series:
    """Daily series lie on `days`, from an index's first. Contributions lie between neighbouring `edges`."""

    def __init__(
        self, results: Results, sections: Sequence[Record], charts: Mapping[tuple[str, bool], int]
    ) -> None:
        self.results, self.charts = results, charts
        first_price = results.db.value(
            """select least((select min(date) from reported_prices),
                   (select min(date) from raw.public_prices), (select min(date) from raw.listed_prices))"""
        )
        closes = [s["overview"][edge] for s in sections for edge in ("first_date", "date")]
        known = [*closes, *filter(None, (first_price, results.last_day))]
        self.days = results.calendar.between(min(known), max(known)) if sections else []
        self._timestamps = pd.DatetimeIndex(self.days)
        month_ends = {(day.year, day.month): day for day in self.days}.values()
        asked = (day for s in sections for _, *span in s["periods"] for day in span)
        self.edges: list[date] = sorted({*month_ends, *asked})
        self._earned = defaultdict(list)
        for index_id, *row in models.rows(results.db, "stepwise_contributions", edges=self.edges)[1]:
            self._earned[index_id].append(row)

    def _days_of(self, section: Record) -> pd.DatetimeIndex:
        first, last = section["levels"].index[[0, -1]]
        return self._timestamps[self._timestamps.slice_indexer(first, last)]

    def outline(self, section: Record) -> Record:
        """Enough to draw its level."""
        index, days = section["index"], self._days_of(section)
        return {
            "name": index.name,
            "currency": index.currency,
            "vintage": index.launched,
            "first": f"{days[0]:%F}",
            "launch": str(index.launch_date or date.max),
            "level": hundredths(section["levels"]["level"].reindex(days)),
        }

    def _members(self, section: Record, days: pd.DatetimeIndex) -> Record:
        index, basis, last = section["index"], section["daily_basis"], section["overview"]["date"]
        at_edges = section["levels"].reindex(pd.DatetimeIndex(self.edges))

        def named(company_id: str) -> tuple[str, int | None]:
            key = company_id, index.listed
            return self.results.company(*key).name, self.charts.get(key)

        found = {
            "price": index.rules.on(last).price,
            "vendors": sorted(section["vendors"]),
            "turnover": [(str(row["review_close"]), row["turnover"]) for row in section["turnover"]],
            "changes": [
                (str(row["date"]), row["event"], *named(row["company_id"]), row["reason"])
                for row in section["member_changes"]
            ],
            "calculated": [None if level != level else level for level in at_edges["calculated"].tolist()],
            "earned": [(*named(company_id), *lists) for company_id, *lists in self._earned[index.id]],
        }
        if basis is not None:
            basis = basis.reindex(days)
            # Shares are whole percent, and ages tenths of a day: a chart shows no more.
            found["basis"] = {name: hundredths(basis[name]) for name in _SHARES if basis[name].any()}
            found["mean_age"] = hundredths(basis["mean_age_days"].round(1))
            found["oldest_age"] = hundredths(basis["oldest_age_days"].astype(float))
        return found

    def packed(self, section: Record) -> str:
        index, days, benchmark = section["index"], self._days_of(section), section["benchmark"]
        levels, ends = section["levels"].reindex(days), (days[0].date(), days[-1].date())
        found = self.outline(section) | {
            "last": str(ends[1]),
            **{name: hundredths(levels[name]) for name in SERIES[1:] if section["dividends"]},
            "drawdown": hundredths(100 * performance.drawdown(levels["level"])),
            "later_days": "Held, not published" if section["held"] else "Not yet published",
            "unpublished": [
                (str(row["date"]), row["level"], row["proposed"]) for row in section["unpublished_levels"]
            ],
            "years": [
                (
                    period,
                    row["price_return"],
                    row["start"] == ends[0] or row["end"] == ends[1],
                    str(row["start"]),
                )
                for period, row in section["returns"].items()
                if period.isdigit()
            ],
        }
        if benchmark and benchmark["drawn"]:
            other = benchmark["levels"].reindex(days)
            found["benchmark"] = {"name": benchmark["name"], "level": hundredths(1e5 * other / other.max())}
        return deflated(found if index.derived else found | self._members(section, days))
