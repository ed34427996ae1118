from datetime import date, datetime

import pandas as pd
import pytest

from vc_index_pipeline.demo.writer import write_demo
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.load import load_config


@pytest.mark.parametrize(
    ("now", "last"),
    [
        ("2015-03-10T15:59-04:00", date(2015, 3, 9)),
        ("2015-03-10T16:01-04:00", date(2015, 3, 10)),
        ("2015-03-14T20:00-04:00", date(2015, 3, 13)),  # a Saturday
    ],
)
def test_the_demo_has_prices_up_to_the_latest_close(tmp_path, monkeypatch, now, last):
    """A backfill of every partition fails on a partition without prices."""

    class Clock(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.fromisoformat(now).astimezone(tz)

    monkeypatch.setattr("vc_index_pipeline.settings.calendar.datetime", Clock)
    write_demo(Project(tmp_path), companies=40, seed=1, listed=False)
    assert pd.read_parquet(tmp_path / "feeds/vendor_prices/2015.parquet")["date"].max() == last


def test_the_benchmark_only_grows_and_the_demo_has_a_family(folder):
    def levels(last, listed):
        write_demo(folder.project, companies=1, seed=1, last=last, listed=listed)
        return pd.read_csv(folder.project.feeds / "benchmarks.csv")["level"].tolist()

    january, february = levels(date(2014, 1, 31), True), levels(date(2014, 2, 3), False)
    assert (len(january), january[0], february[:-1]) == (21, 1000, january)
    rulebooks = load_config(folder.project).rulebooks
    assert rulebooks["unicorn_20"].benchmark == "simulated_tech"
    assert (rulebooks["unicorn_20_eur_net"].currency, rulebooks["unicorn_20_eur_net"].decrement.rate) == (
        "EUR",
        0.015,
    )


def test_the_demo_switches_holds_on(folder):
    write_demo(folder.project, companies=1, seed=1, last=date(2014, 2, 3), listed=False)
    settings = load_config(folder.project).settings
    assert (settings.simulated, settings.holds.enabled) == (True, True)
