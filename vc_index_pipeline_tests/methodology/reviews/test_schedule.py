"""Review dates, read off a wall calendar."""

from datetime import date

import pytest

from vc_index_pipeline.methodology.calendar import Calendar, months_before
from vc_index_pipeline.methodology.reviews.schedule import reviews
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.settings.calendar import feed_span, load_exchange
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.settings.model import CalendarSettings


def schedule(folder, index_id):
    """Each review's data date, pro forma date, close and effective date."""
    config = load_config(folder.project)
    calendar = load_exchange(config.settings.calendar).calendar
    found = reviews(config.rulebooks[index_id], calendar, date(2014, 1, 2), date(2026, 12, 31))
    return [f"{r.data_date} {r.pro_forma_date} {r.close} {r.effective_date}" for r in found]


@pytest.mark.parametrize(
    ("index_id", "dates"),
    [
        ("unicorn_20", "2024-02-29 2024-03-08 2024-03-15 2024-03-18"),
        ("unicorn_20", "2021-05-28 2021-06-11 2021-06-18 2021-06-21"),  # open on Juneteenth's Friday
        ("unicorn_20", "2022-05-31 2022-06-10 2022-06-17 2022-06-21"),  # shut on the Monday
        ("unicorn_20", "2023-05-31 2023-06-09 2023-06-16 2023-06-20"),  # shut on the Monday
        ("unicorn_20", "2024-05-31 2024-06-13 2024-06-21 2024-06-24"),  # shut on the Wednesday before
        ("unicorn_20", "2026-05-29 2026-06-12 2026-06-18 2026-06-22"),  # shut on the Friday
        ("venture_20", "2025-01-31 2025-02-07 2025-02-28 2025-03-03"),  # Presidents' Day is a weekday
        ("venture_20", "2021-04-30 2021-05-10 2021-05-28 2021-06-01"),  # shut on May 31
        ("venture_20", "2025-07-31 2025-08-11 2025-08-29 2025-09-02"),  # shut on September 1
    ],
)
def test_review_dates(folder, index_id, dates):
    assert dates in schedule(folder, index_id)


@pytest.mark.parametrize(
    ("index_id", "base_date"), [("unicorn_20", "2014-12-19"), ("venture_20", "2014-11-28")]
)
def test_the_first_of_four_reviews_a_year_closes_on_the_base_date(folder, index_id, base_date):
    closes = [dates.split()[2] for dates in schedule(folder, index_id)]
    assert (closes[0], len(closes)) == (base_date, 1 + 4 * 12)


def test_the_vintage_has_one_extra_review(folder):
    extra = set(schedule(folder, "unicorn_20_vintage_2025")) ^ set(schedule(folder, "unicorn_20"))
    assert extra == {"2025-08-29 2025-08-29 2025-09-02 2025-09-03"}


def test_months_before_stops_at_the_end_of_a_shorter_month():
    assert months_before(date(2024, 8, 31), 6) == date(2024, 2, 29)
    assert months_before(date(2024, 2, 29), 12) == date(2023, 2, 28)


def test_the_bounds_of_the_feeds_move_no_review(folder):
    expected = schedule(folder, "venture_20")
    folder.settings("[calendar]\nstart = 2024-04-01\nfirst_partition = 2024-04-01\nend = 2024-12-31")
    assert schedule(folder, "venture_20") == expected


def test_no_review_is_invented_where_the_known_holidays_end(folder):
    folder.settings('calendar.name = "XSES"')
    last = feed_span(load_config(folder.project).settings.calendar)[1]
    calendar = load_exchange(CalendarSettings(name="XSES")).calendar
    (review,) = reviews(Rulebook(), calendar, date(last.year, 12, 1), last)
    assert (last.month, review.data_date.month, review.close.weekday()) == (12, 11, 4)


def test_nor_at_the_ends_of_a_calendar():
    days = load_exchange(CalendarSettings()).calendar.between(date(2024, 4, 1), date(2024, 11, 29))
    found = reviews(Rulebook(), Calendar(days), days[0], days[-1])
    assert [str(review.close) for review in found] == ["2024-06-21", "2024-09-20"]


def test_a_listed_review_closes_before_a_sunday_session(folder):
    folder.settings('calendar.name = "XTAE"')
    assert "2023-12-14 2023-12-17" in [dates[22:] for dates in schedule(folder, "listed_pe_select")]
