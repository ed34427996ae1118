"""Dated changes in the settings: what is in force, what is inherited, and what is refused."""

from datetime import date

import pytest

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.settings.load import load_config

PARENT = """
[indexes.unicorn_20]
launch_date = 2020-01-02
end_date = 2030-01-02
[[indexes.unicorn_20.changes]]
effective = 2026-03-23
reason = "a consultation"
selection = { count = 25, keep_within = 30 }
"""


def loaded(folder, text):
    folder.settings(text)
    return load_config(folder.project)


def seats(rules, *days):
    return [(rules.on(day).selection.count, rules.on(day).selection.keep_within) for day in days]


def test_an_heir_takes_the_changes_but_to_what_it_states(folder):
    heirs = """
[indexes.ten]
extends = "unicorn_20"
selection.count = 10
changes = [{ effective = 2027-01-04, reason = "its own", selection.count = 12 }]
[indexes.young]
extends = "unicorn_20"
base_date = 2026-06-01
"""
    rulebooks, days = (
        loaded(folder, PARENT + heirs).rulebooks,
        (date(2026, 3, 22), date(2026, 3, 23), date.max),
    )
    assert seats(rulebooks["unicorn_20"], *days) == [(20, None), (25, 30), (25, 30)]
    assert seats(rulebooks["ten"], *days) == [(10, None), (10, 30), (12, 30)]
    assert (seats(rulebooks["young"], date.min), rulebooks["young"].changes) == ([(25, 30)], [])
    assert (rulebooks["ten"].launch_date, rulebooks["ten"].end_date) == (None, None)


@pytest.mark.parametrize(
    ("setting", "sizes"), [("days = 3", [200e6, 500e6]), ("fund_size = 1e6", [1e6, 1e6])]
)
def test_a_projects_setting_beats_a_built_in_change(folder, setting, sizes):
    rules = loaded(folder, f"[indexes.listed_pe_select]\nweighting.liquidity.{setting}").rulebooks[
        "listed_pe_select"
    ]
    assert [rules.on(date(2024, month, 23)).weighting.liquidity.fund_size for month in (9, 12)] == sizes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ('effective = 2026-03-23\nreason = "again"', r"two changes are effective on 2026-03-23.*line 9"),
        ('effective = 2010-01-04\nreason = "early"', r"before the base date, 2014-12-19.*line 9"),
        ("effective = 2027-01-04", r"changes.reason: is required.*line 8"),
        ('effective = 2027-01-04\nreason = " "', r"changes.reason: .*line 10"),
        ('effective = 2027-01-04\nreason = "r"\nselection.cuont = 3', r"Did you mean 'count'.*line 11"),
        (
            'effective = 2027-01-04\nreason = "r"\nbase_level = 3',
            r"base_level cannot change from a date.*line 11",
        ),
        (
            'effective = 2027-01-04\nreason = "r"\nselection.count = "x"',
            r"selection.count: should be.*line 11",
        ),
    ],
)
def test_a_wrong_change_is_refused_with_its_line(folder, change, message):
    with pytest.raises(InputError, match=message):
        loaded(folder, f"{PARENT}[[indexes.unicorn_20.changes]]\n{change}")


def test_an_index_stays_in_its_market(folder):
    with pytest.raises(InputError, match="stays an index of private companies"):
        loaded(folder, '[[indexes.mine.changes]]\neffective = 2027-01-04\nreason = "r"\nprice = "listed"')


def test_a_variance_may_name_a_vendor_of_any_day(folder):
    pricing = "[pricing]\nobservation_variance = { forge = 0.001 }\n"
    change = '[[pricing.changes]]\neffective = 2026-06-01\nreason = "a new contract"\nvendors = ["forge"]'
    assert loaded(folder, pricing + change).vendors == ["caplight", "zanbato", "pm_insights", "forge"]
    with pytest.raises(InputError, match="names 'forge', which is not in vendors"):
        loaded(folder, pricing)


def test_an_heirs_points_keep_out_its_parents_change_of_rate(folder):
    parent = 'underlying = "x"\nchanges = [{ effective = 2024-03-11, reason = "r", decrement.rate = 0.02 }]'
    heir = loaded(
        folder, f'[indexes.p]\n{parent}\n[indexes.c]\nextends = "p"\ndecrement.points = 5'
    ).rulebooks["c"]
    assert (heir.on(date.max).decrement.points, heir.on(date.max).decrement.rate) == (5, None)
