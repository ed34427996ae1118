"""Made-up series of levels in the layouts that people download, read with the settings of the recipes."""

import re
import tomllib
from datetime import date

import pytest

from vc_index_pipeline_tests.feeds.desk import workbook
from vc_index_pipeline_tests.support import REPOSITORY

RECIPES = (REPOSITORY / "docs/how-to/recipes.md").read_text(encoding="utf-8")
FIRST, LAST = date(2025, 1, 17), date(2025, 1, 21)
FILES = {
    "downloads/yahoo.csv": "Date,Open,High,Low,Close,Adj Close,Volume\n1927-12-30,1,1,1,17.5,17.5,0\n"
    "2025-01-17,1,1,1,5000.5,1,9\n2025-01-20,null,null,null,null,null,null\n2025-01-21,1,1,1,5050,1,9\n",
    "downloads/stooq.csv": "Date,Open,High,Low,Close\r\n2025-01-17,1,1,1,5000.5\r\n2025-01-21,1,1,1,5050\r\n",
    "fred_new.csv": "observation_date,NEW\n2025-01-17,5000.5\n2025-01-20,\n2025-01-21,5050\n",
    "fred_old.csv": "DATE,OLD\n2025-01-17,5000.5\n2025-01-20,.\n2025-01-21,5050\n",
    "official.xlsx": workbook(
        Sheet=[
            ["S&P-style Growth 1000 Index"],
            ["Currency :", "USD"],
            [],
            ["Effective date ", "Growth 1000 (TR)"],
            ["Jan 17, 2025", "5,000.50"],
            [LAST, 5050],
            [],
            ["Source: the provider. Past performance is no guide."],
        ]
    ),
    "yfinance.csv": "Price,Close,Volume\nTicker,^X,^X\nDate,,\n2025-01-17,5000.5,0\n2025-01-21,5050,0\n",
}


def test_the_recipes_read_every_download(desk):
    (recipe,) = [block for block in re.findall(r"```toml\n(.*?)```", RECIPES, re.S) if "benchmarks/" in block]
    assert len(tomllib.loads(recipe)["sources"]) == 3
    desk.settings(recipe)
    for name, content in FILES.items():
        desk.write(f"benchmarks/{name}", content)
    assert desk.ingest().warnings == []
    assert desk.in_force("benchmarks", "benchmark_id, date, level") == [
        (series, day, level)
        for series in ("NEW", "OLD", "^X", "official", "stooq", "yahoo")
        for day, level in ((FIRST, 5000.5), (LAST, 5050))
    ]


@pytest.mark.parametrize("title", ["Currency : EUR", "Index levels in euros"])
def test_a_series_in_another_currency_is_refused(desk, title):
    assert "not in USD" in desk.problems("benchmarks.csv", f"{title}\ndate,benchmark_id,level\n{FIRST},x,1\n")
