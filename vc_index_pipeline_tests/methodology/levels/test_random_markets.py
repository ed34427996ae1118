"""Seeded random markets, against the reference implementation and against what must always hold."""

from datetime import date

import pandas as pd
import pytest

from vc_index_pipeline_tests.methodology import reference
from vc_index_pipeline_tests.methodology.random_market import SEATS, random_market, write_market
from vc_index_pipeline_tests.support import Folder

RESULTS = (
    *("gap_filled_prices", "consolidated_prices", "evaluated_prices", "price_alerts", "liquidity_factors"),
    *("liquidity_scores", "pro_forma", "index_constituents", "index_events", "index_levels", "selections"),
)


# By seed: the companies, and a day to cut the data at. The smallest market leaves indexes empty.
@pytest.fixture(
    scope="module",
    params=[
        (1, 3, date(2025, 9, 2)),
        (2, 8, date(2025, 6, 18)),
        (3, 14, date(2025, 12, 19)),
        (4, 14, date(2026, 2, 27)),
    ],
    ids=lambda param: f"seed{param[0]}",
)
def market(request, tmp_path_factory):
    seed, companies, cut = request.param
    feeds = random_market(seed, companies)
    return write_market(Folder(tmp_path_factory.mktemp("random")), feeds).update(), feeds, cut


def assert_agrees(folder, sql, expected):
    assert expected
    assert {tuple(key): value for *key, value in folder.rows(sql)} == pytest.approx(expected, rel=1e-9)


def test_the_reference_implementation_agrees(market):
    folder, feeds, day = market
    expected = reference.Market(feeds)
    assert_agrees(
        folder, "select date, company_id, vendor, source, price from gap_filled_prices", expected.filled
    )
    assert_agrees(folder, "select date, company_id, price from consolidated_prices", expected.consolidated)
    assert_agrees(folder, "select date, company_id, price from evaluated_prices", expected.evaluated)
    assert_agrees(
        folder,
        f"select company_id, score from liquidity_scores where date = '{day}' and score is not null",
        {(company,): score for company, score in expected.scores(day).items()},
    )
    indexes = reference.indexes(expected, SEATS).items()
    assert_agrees(
        folder,
        "select index_id, effective_date, company_id, weight from selections where selected",
        {(index_id, *key): weight for index_id, (_, weights) in indexes for key, weight in weights.items()},
    )
    assert_agrees(
        folder,
        "select index_id, date, level from index_levels",
        {(index_id, day): level for index_id, (levels, _) in indexes for day, level in levels.items()},
    )


def test_weights_and_cash_sum_to_one_and_holdings_give_the_level(market):
    days = market[0].frame(
        """select level, divisor, cash, sum(weight) as weight, sum(units * price) as held
           from index_levels join index_constituents using (index_id, date)
           group by index_id, date, level, divisor, cash"""
    )
    value = (days["level"] * days["divisor"]).to_numpy()
    assert (days["weight"] + days["cash"] / value).to_numpy() == pytest.approx(1, abs=1e-12)
    assert (days["held"] + days["cash"]).to_numpy() == pytest.approx(value, rel=1e-12)
    reviews = market[0].rows(
        "select sum(weight) from selections where selected group by index_id, effective_date"
    )
    assert {round(total, 12) for (total,) in reviews} == {1}


def test_removing_later_data_changes_no_earlier_result(market, folder):
    whole, feeds, cut = market
    write_market(folder, feeds, through=cut).update()
    assert folder.rows("select max(date) from consolidated_prices") == [(cut,)]
    for table in RESULTS:
        sql = f"from {table} where {'review_close' if table == 'selections' else 'date'} <= ? order by all"
        pd.testing.assert_frame_equal(
            folder.frame(sql, cut), whole.frame(sql, cut), check_exact=True, obj=table
        )


@pytest.mark.parametrize("seed", [5, 6, 7])
def test_no_action_or_review_moves_a_divisor_index(folder, seed):
    """Each company is quoted once, so that from then on its price changes by actions alone."""
    feeds = random_market(seed, 14)
    first = {row["company_id"]: row | {"vendor": "caplight"} for row in reversed(feeds["vendor_prices"])}
    last_day = feeds["vendor_prices"][-1] | {"vendor": "pm_insights"}
    feeds |= {"vendor_prices": [*first.values(), last_day], "public_prices": []}
    feeds["overrides"] = [row for row in feeds["overrides"] if row["action"] == "exclude"]
    # An offer price and a write-off are prices.
    feeds["corporate_actions"] = [
        row | {"price": None}
        for row in feeds["corporate_actions"]
        if row["action"] not in reference.WRITE_OFFS
    ]
    settings = (
        '[indexes.all]\n[indexes.capped]\nweighting = { by = "post_money", cap = 0.2, if_too_few = "equal" }'
    )
    write_market(folder, feeds, settings=settings).update()
    divisor_indexes = "where index_id not like 'venture%'"
    events = {event for (event,) in folder.rows(f"select event from index_events {divisor_indexes}")}
    assert events >= {"split", "dividend", "special_dividend", "spin_off", "ipo", "joined", "left"}
    levels = folder.frame(f"select level from index_levels {divisor_indexes}")["level"]
    assert levels.to_numpy() == pytest.approx(1000, rel=1e-11)
