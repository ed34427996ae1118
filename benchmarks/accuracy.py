"""`python -m benchmarks.accuracy`: judges the prices and their bands against simulated true prices.

Each market is written as a project's feeds and calculated by `vc-index run`, like a user's.
"""

import argparse
import json
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
import pandas as pd

from benchmarks.measuring import vc_index
from benchmarks.simulated_markets import MARKETS, Market, simulate
from vc_index_pipeline.settings.calendar import load_exchange
from vc_index_pipeline.settings.model import CalendarSettings

AGES = {"0": (0, 0), "1-7": (1, 7), "8-30": (8, 30), "over 30": (31, np.inf)}
_MIN_DAYS = 200  # fewer company-days say nothing about coverage
_ERRORS = """
    select today.ordinal - reported.ordinal as age,
        ln(modelled.price / truth.price) as modelled,
        modelled.standard_error / modelled.price as modelled_error,
        ln(consolidated.price / truth.price) as consolidated,
        consolidated.standard_error / consolidated.price as consolidated_error
    from truth
    join modelled_prices as modelled using (date, company_id)
    join consolidated_prices as consolidated using (date, company_id)
    join calendar as today using (date)
    join calendar as reported on modelled.last_reported = reported.date"""


@dataclass(frozen=True)
class Judged:
    error_ratio: float  # the modelled log price's root mean squared error, over the consolidated price's
    modelled_coverage: list[float]  # the share of true prices inside the 95% band, at each of AGES
    consolidated_coverage: list[float]


def write_project(folder: Path, market: Market, seed: int) -> pd.DataFrame:
    """Writes the market's settings and feeds, and returns its true prices."""
    truth, reports, sector = simulate(market, seed)
    days = np.array(load_exchange(CalendarSettings()).calendar.between(date(2015, 1, 1), date.max), "M8[D]")
    companies = np.array([f"C{number:03d}" for number in range(market.companies)])
    vendors = [vendor.name for vendor in market.vendors]
    (folder / "feeds").mkdir(parents=True, exist_ok=True)
    pricing = f"vendors = {json.dumps(vendors)}\nproviders = {json.dumps(vendors)}\n{market.settings}"
    (folder / "vc_index.toml").write_text(f"simulated = true\n[indexes.everything]\n[pricing]\n{pricing}\n")
    day, vendor, company = cells = np.nonzero(~np.isnan(reports))
    feeds = {
        "companies": {"company_id": companies, "name": companies, "sector": [f"S{s}" for s in sector]},
        "vendor_prices": {
            "date": days[day],
            "vendor": np.array(vendors)[vendor],
            "company_id": companies[company],
            "price": reports[cells],
        },
    }
    for feed, columns in feeds.items():
        pd.DataFrame(columns).to_csv(folder / "feeds" / f"{feed}.csv", index=False)
    day, company = np.indices(truth.shape).reshape(2, -1)
    return pd.DataFrame({"date": days[day], "company_id": companies[company], "price": truth.ravel()})


def judge(folder: Path, truth: pd.DataFrame) -> Judged:
    """Compares a calculated project with its true prices, on every day from each company's first report."""
    with closing(duckdb.connect(folder / "warehouse.duckdb", read_only=True)) as connection:
        connection.register("truth", truth)
        rows = connection.execute(_ERRORS).df()
    groups = [rows[rows["age"].between(*ages)] for ages in AGES.values()]
    coverage = [
        [
            (g[price].abs() <= 1.96 * g[f"{price}_error"]).mean() if len(g) >= _MIN_DAYS else np.nan
            for g in groups
        ]
        for price in ("modelled", "consolidated")
    ]
    return Judged(np.sqrt((rows["modelled"] ** 2).mean() / (rows["consolidated"] ** 2).mean()), *coverage)


def _row(name: str, runs: list[Judged]) -> str:
    """Means over the seeds. Coverage that misses its target for any seed is in bold."""
    ratios = [run.error_ratio for run in runs]
    cells = [f"`{name}`", f"{np.mean(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"]
    for shares, most in (
        ([r.modelled_coverage for r in runs], 0.98),
        ([r.consolidated_coverage for r in runs], 0.99),
    ):
        marks = [
            ("**" * ((age < 0.9) | (age > most)).any().item(), age.mean()) for age in np.transpose(shares)
        ]
        cells.append(", ".join("-" if np.isnan(share) else f"{b}{100 * share:.0f}{b}" for b, share in marks))
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=MARKETS, default=MARKETS)
    parser.add_argument("--seeds", nargs="+", type=int, default=[11, 12, 13])
    arguments = parser.parse_args()
    print(f"Simulated markets. Coverage is in percent, at {', '.join(AGES)} days since a report.\n")
    print("| market | error over the consolidated price's | modelled coverage | consolidated coverage |")
    print("|---|---|---|---|", flush=True)
    for name in arguments.only:
        runs = []
        for seed in arguments.seeds:
            with TemporaryDirectory(prefix="vc-index-bench-") as scratch:
                truth = write_project(Path(scratch), MARKETS[name], seed)
                vc_index("run", "--project", scratch)
                runs.append(judge(Path(scratch), truth))
        print(_row(name, runs), flush=True)


if __name__ == "__main__":
    main()
