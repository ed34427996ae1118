"""The asset before a project. A real one would fetch a vendor's files; this one simulates them."""

from datetime import date, timedelta
from pathlib import Path

import dagster as dg
import pandas as pd

from vc_index_pipeline import daily_partitions

FIRST_PRICES = {"SIM_A": 10, "SIM_B": 20}
HISTORY = timedelta(days=100)  # long enough for a review to start the index before the first partition


def _deliver(path: Path, factors: dict[date, float]) -> None:
    """Writes under a hidden name, which vc-index ignores, so that no run can read half a file."""
    rows = [
        {"date": day, "vendor": vendor, "company_id": company, "price": round(price * factor, 4)}
        for day, factor in factors.items()
        for vendor in ("north", "south")
        for company, price in FIRST_PRICES.items()
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}")
    pd.DataFrame(rows).to_csv(draft, index=False)
    draft.replace(path)


def delivery_asset(project: Path, daily_rise: float) -> dg.AssetsDefinition:
    """Prices are flat until the first partition. Then each calendar day adds `daily_rise` of that price."""
    partitions, folder = daily_partitions(project), project / "feeds/vendor_prices"
    start = partitions.start.date()

    @dg.asset(
        key=["deliveries", project.name],
        partitions_def=partitions,
        backfill_policy=dg.BackfillPolicy.single_run(),
        group_name="deliveries",
    )
    def delivery(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """Simulated prices, in a file for each day. The first delivery also brings the history."""
        if not (history := folder / "history.csv").exists():
            _deliver(history, dict.fromkeys(pd.bdate_range(start - HISTORY, start).date[:-1], 1.0))
        for day in map(date.fromisoformat, context.partition_keys):
            _deliver(folder / f"{day}.csv", {day: 1 + daily_rise * (day - start).days})
        return dg.MaterializeResult(metadata={"data": "simulated"})

    return delivery
