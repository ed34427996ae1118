"""After any change of calendar, a run gives what a fresh one would."""

import shutil
from datetime import date

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from vc_index_pipeline.stages.graph import STAGES
from vc_index_pipeline_tests.support import Folder
from vc_index_pipeline_tests.two_companies import HEADER, SETTINGS, business_days, publish

MORE = '[indexes.monthly]\nschedule = { months = [2, 3, 4], close = "month_end", pro_forma_days = 16 }\n'
THURSDAY, THIRD_FRIDAY = date(2024, 3, 14), date(2024, 3, 15)


def write(folder, last, closed=(), opened=()):
    """A rises by 0.1 a day, and B's lock-up ends on 04-12."""
    lists = {"closed_days": closed, "open_days": opened}
    changes = "".join(f"calendar.{name} = [{', '.join(map(str, days))}]\n" for name, days in lists.items())
    folder.settings(changes + SETTINGS + MORE)
    days = enumerate(business_days("2024-01-29", last))
    rows = (f"{day},{v},A,{10 + n / 10}\n{day},{v},B,20\n" for n, day in days for v in ("north", "south"))
    folder.write("feeds/vendor_prices.csv", HEADER + "".join(rows))
    folder.write("feeds/corporate_actions.csv", "date,company_id,action,lockup_days\n2024-03-13,B,ipo,30\n")
    return folder


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = write(Folder(tmp_path_factory.mktemp("calendar")), THURSDAY)
    publish(folder)
    return folder


@pytest.mark.slow
@settings(max_examples=3)
@given(
    closed=st.sets(st.sampled_from(business_days("2024-02-20", "2024-04-15")), min_size=1, max_size=2),
    opened=st.sets(st.sampled_from(["2024-03-09", "2024-03-29"]), max_size=1),
    last=st.sampled_from(["2024-03-14", "2024-03-19", "2024-04-02"]),
)
@example(closed={"2024-03-15"}, opened=set(), last="2024-03-19")  # the review's close
@example(closed={"2024-04-12"}, opened=set(), last="2024-03-14")  # the end of the lock-up
def test_an_incremental_run_equals_a_fresh_one(original, closed, opened, last):
    runs = [original.copy(original.root.with_name("incremental")), Folder(original.root.with_name("fresh"))]
    names = [table.name for stage in STAGES for table in stage.tables]
    found = []
    for folder in runs:
        write(folder, last, sorted(closed), sorted(opened)).update()
        found.append({name: folder.frame(f"from {name} order by all") for name in names})
        shutil.rmtree(folder.root)
    for name in names:
        pd.testing.assert_frame_equal(found[0][name], found[1][name], rtol=1e-12, obj=name)


def test_a_closure_moves_the_review_to_the_day_before(original, tmp_path):
    folder = write(original.copy(tmp_path), "2024-03-19", [THIRD_FRIDAY])
    publish(folder)
    assert folder.rows("select distinct review_close from selections where index_id = 'pair'") == [
        (THURSDAY,)
    ]


def test_a_closure_that_is_announced_ahead_brings_the_pro_forma_forward(tmp_path):
    """Five business days before Friday 03-15 is 03-08, or 03-07 once 03-12 is closed."""
    folder = write(Folder(tmp_path), "2024-03-07")
    publish(folder)
    issued = folder.root / "output/pro_forma/pair/2024-03-18.csv"
    assert not issued.exists()
    publish(write(folder, "2024-03-07", ["2024-03-12"]))
    assert issued.exists()


def test_a_restatement_names_the_calendar_and_the_day_before_any_other_edit(original, tmp_path):
    folder = write(original.copy(tmp_path), THURSDAY, ["2024-03-05"])
    folder.settings("liquidity.z_limit = 4\n" + (folder.root / "vc_index.toml").read_text())
    publish(folder)
    ((cause,),) = folder.rows("select cause from restatements where status = 'proposed'")
    assert cause.startswith("calendar, changed: 2024-03-05 is no longer a business day of the calendar XNYS")
