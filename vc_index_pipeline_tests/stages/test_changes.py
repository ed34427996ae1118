"""An index runs for years: each change holds from its date, and the past stays as published."""

import random
from datetime import date

import pytest
from pytest import approx

from vc_index_pipeline.methodology.calendar import Calendar
from vc_index_pipeline.publication.verification import verify
from vc_index_pipeline.stages import calculation, coverage
from vc_index_pipeline.stages.business_days import stored_sessions
from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline_tests.methodology.random_market import SETTINGS, random_market, write_market
from vc_index_pipeline_tests.support import Folder, silent
from vc_index_pipeline_tests.two_companies import HEADER, business_days, publish, start, versions

APRIL = "effective = 2024-04-02\nreason = 'the committee'\n"


def three_vendors(folder, settings=""):
    """`pair` has 50 of A and 25 of B. A is 8 at north, 12 at south and 14 at east, which has no B."""
    quotes = ("north,A,8", "south,A,12", "east,A,14", "north,B,20", "south,B,20")
    start(folder, settings=settings)
    folder.write(
        "feeds/vendor_prices.csv",
        HEADER + "".join(f"{day},{q}\n" for day in business_days("2024-02-26", "2024-04-05") for q in quotes),
    )
    return folder


def levels(folder, index="pair"):
    return dict(
        folder.rows("select strftime(date, '%m-%d'), level from index_levels where index_id = ?", index)
    )


@pytest.mark.parametrize(
    ("providers", "level"), [("'north'", 900), ("'south', 'east'", 1150), ("'east'", 1200)]
)
def test_a_change_of_providers_is_part_of_that_days_return(folder, providers, level):
    """With east alone, B keeps its last evaluated price."""
    found = levels(three_vendors(folder, f"[[pricing.changes]]\n{APRIL}providers = [{providers}]").update())
    assert (found["04-01"], found["04-02"], found["04-05"]) == approx((1000, level, level))


def test_a_vendor_has_gap_filled_prices_only_while_it_is_listed(folder):
    three_vendors(
        folder, f"[[pricing.changes]]\n{APRIL}vendors = ['east']\nobservation_variance.east = 0.0009"
    ).update()
    spans = "select vendor, strftime(min(date), '%m-%d'), strftime(max(date), '%m-%d') from gap_filled_prices"
    assert folder.rows(f"{spans} where vendor <> 'south' group by 1 order by 1") == [
        ("east", "04-02", "04-05"),
        ("north", "02-26", "04-01"),
    ]
    assert folder.rows(
        "select price from consolidated_prices where company_id = 'B' and date = '2024-04-05'"
    ) == [(approx(20),)]


def test_a_change_of_price_moves_no_level(folder):
    """The consolidated price of A is the geometric mean of 8 and 12."""
    three_vendors(folder, f"[[indexes.pair.changes]]\n{APRIL}price = 'consolidated'").update()
    sql = "select units, price from index_constituents where company_id = 'A' and date = ?"
    assert folder.rows(sql, "2024-03-28") == [approx((50, 10))]
    assert folder.rows(sql, "2024-04-01") == [approx((500 / 96**0.5, 96**0.5))]
    assert list(levels(folder).values()) == approx([1000] * 15)


def test_a_new_sector_counts_from_its_date(folder):
    start(folder, "2024-06-24", "eligibility.sectors = ['AI']")
    folder.write("feeds/companies.csv", "company_id,name,sector\nA,A,AI\nB,B,AI\n")
    publish(folder)
    folder.write("feeds/companies/news.csv", "date,company_id,name,sector\n2024-05-01,B,B,Space\n")
    with folder.inputs() as inputs:
        assert coverage.load(inputs.db, INDEXES).valid_through == date(2024, 4, 30)
    members = "select strftime(review_close, '%m'), company_id from selections where selected order by all"
    assert folder.update().rows(members) == [("03", "A"), ("03", "B"), ("06", "A")]


def test_a_retired_index_keeps_everything_and_nothing_waits_for_it(folder):
    publish(start(folder, "2024-04-02", "[indexes.other]"))
    held = folder.rows("from index_constituents where index_id = 'pair' order by all")
    publish(start(folder, settings="end_date = 2024-04-02\n[indexes.other]"))
    assert folder.rows("from index_constituents where index_id = 'pair' order by all") == held
    ends = "select index_id, strftime(max(date), '%m-%d') from published_levels group by 1 order by 1"
    assert (folder.rows(ends), folder.rows("from restatements")) == (
        [("other", "04-05"), ("pair", "04-02")],
        [],
    )
    assert folder.rows("select launch_date, end_date from indexes where index_id = 'pair'") == [
        (date(2024, 4, 2),) * 2
    ]


def test_changing_one_index_recalculates_only_it_and_its_followers_from_the_change(folder):
    others = "[indexes]\nother = {}\nof_pair.underlying = 'pair'\nof_other.underlying = 'other'\n"
    folder.settings(
        start(folder).project.settings_file.read_text().replace("[indexes.pair]", others + "[indexes.pair]")
    )
    publish(folder)
    folder.settings(
        folder.project.settings_file.read_text()
        + f"[[indexes.pair.changes]]\n{APRIL}actions.proceeds = 'cash'"
    )
    with folder.inputs() as inputs:
        outcomes = {
            stage.name: calculation.calculate(inputs, stage, date.max, date.max, silent) for stage in STAGES
        }
    assert {name: outcome.days[0] for name, outcome in outcomes.items() if outcome.days} == {
        "indexes": date(2024, 4, 1)
    }
    assert outcomes["indexes"].rows["index_levels"] == 2 * 5
    publish(folder)
    assert (versions(folder, "2024-04-05"), folder.rows("select count(*) from index_levels")) == (
        [1000],
        [(4 * 15,)],
    )


CHANGES = [
    ("indexes.unicorn_20", "selection = { count = 7, keep_within = 9 }"),
    ("indexes.unicorn_20", "price = 'modelled'\nschedule.fixing_days = 3"),
    ("indexes.unicorn_20", "schedule = { close = 'month_end', months = [1, 4, 7, 10] }"),
    ("indexes.unicorn_20", "actions = { proceeds = 'cash', exit_at_deal_price = true }"),
    ("indexes.venture_20", "weighting = { by = 'market_cap', cap = 0.5, if_too_few = 'equal' }"),
    ("indexes.venture_20", "weighting.by = 'price'\nschedule.fixing_days = 2"),
    ("indexes.family", "underlying = { unicorn_20 = 0.2, venture_20 = 0.8 }\ndecrement.rate = 0.02"),
    ("pricing", "providers = ['caplight']"),
    ("pricing", "providers = ['zanbato', 'pm_insights']\ncarry_days = 2"),
    ("pricing", "vendors = ['pm_insights', 'new']\nprocess_variance = 0.001"),
]
BASE = (
    SETTINGS
    + "[holds]\nenabled = false\n[publication]\nwait_for = []\n[indexes.family]\nunderlying = 'unicorn_20'\n"
)
LAST = date(2025, 9, 30)


def rows_of(folder, before=date.max):
    """Every calculated table, up to a day. A pro forma may be for a review that is effective later."""
    found = {}
    for table in (table for stage in STAGES for table in stage.tables):
        day = "review_close" if table.name == "pro_forma" else table.day_column
        found[table.name] = folder.rows(f"from {table.name} where {day} < ? order by all", before)
    return found


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1])
def test_random_changes_leave_the_past_and_day_by_day_equals_one_backfill(tmp_path, seed):
    rng, feeds = random.Random(seed), random_market(seed, 10)
    live, settings = Folder(tmp_path / "live"), BASE
    sessions = business_days("2025-04-01", "2025-09-15")
    for (table, change), day in zip(rng.sample(CHANGES, 4), sorted(rng.sample(sessions, 4)), strict=True):
        effective = date.fromisoformat(day)
        publish(
            write_market(
                live, feeds, effective - date.resolution * (1 + 2 * (effective.weekday() == 0)), settings
            )
        )
        with live.inputs() as inputs:
            close = Calendar(stored_sessions(inputs.db)).before(effective)
        past, ledger = rows_of(live, close), live.rows("from published_levels order by all")
        earlier_levels = live.rows(
            "select index_id, date, level from index_levels where date < ? order by all", effective
        )
        settings += f"[[{table}.changes]]\neffective = {effective}\nreason = 'drawn at random'\n{change}\n"
        live.settings(settings)
        publish(live)
        assert live.rows("from restatements") == []
        assert set(ledger) <= set(live.rows("from published_levels"))
        assert rows_of(live, close) == past
        again = live.rows(
            "select index_id, date, level from index_levels where date < ? order by all", effective
        )
        assert [row[2] for row in again if row[:2] in {r[:2] for r in earlier_levels}] == approx(
            [row[2] for row in earlier_levels], rel=1e-12
        )
    publish(write_market(live, feeds, LAST, settings))
    assert rows_of(live) == rows_of(
        write_market(Folder(tmp_path / "backfill"), feeds, LAST, settings).update()
    )
    assert live.rows("from restatements") == []
    found = verify(live.project, None, None, silent)
    assert (found.differing, found.errors, found.agreeing) == (
        [],
        [],
        live.rows("select count(*) from published_levels")[0][0],
    )
