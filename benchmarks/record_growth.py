"""What the record of inputs costs when a large, made-up file is rewritten each day with one more day."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import duckdb

from benchmarks.measuring import Row
from benchmarks.projects import ingested

DAYS, COMPANIES = 30, 1500
FIRST, LAST = date(2015, 1, 1), date(2025, 11, 30)
PRICES = """
    select day::date as date, 'caplight' as vendor, printf('SIM%08d', n) as company_id,
        round(10 + hash(day, n) % 900000 / 10000, 4) as price
    from range($first::date, $last::date + 1, interval 1 day) as days(day),
        range($companies) as companies(n)"""


def rewritten_daily(folder: Path) -> Iterator[Row]:
    prices, sizes = folder / "feeds" / "vendor_prices.csv", []
    prices.parent.mkdir(parents=True)
    (folder / "vc_index.toml").write_text("simulated = true\narrival.settle_seconds = 0\n")
    duckdb.execute("set enable_progress_bar = false")
    for day in range(DAYS + 1):
        span = {"first": FIRST, "last": LAST + timedelta(days=day), "companies": COMPANIES}
        duckdb.sql(PRICES, params=span).write_csv(str(prices))
        with ingested(folder) as inputs:
            archived = inputs.db.value("select count(*) from archive.vendor_prices")
        sizes.append((folder / "warehouse.duckdb").stat().st_size / 1e6)
    megabytes = prices.stat().st_size / 1e6
    yield Row(
        f"a file of {megabytes:.0f} MB, rewritten on {DAYS} days",
        f"{archived:,} rows archived",
        f"{DAYS} copies {DAYS * megabytes:,.0f} MB",
        f"warehouse {sizes[0]:.0f} MB at first, {sizes[1]:.0f} after a day, {sizes[-1]:.0f} at the end",
    )
