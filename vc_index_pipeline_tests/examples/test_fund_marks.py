"""examples/fund_marks, with and without its splits and overrides."""

import pytest

from vc_index_pipeline_tests.support import REPOSITORY

EXAMPLE = REPOSITORY / "examples" / "fund_marks"
MARKS = ("vc_index.toml", "feeds/companies.csv", "feeds/vendor_prices.csv")
FIXES = ("feeds/corporate_actions.csv", "feeds/overrides.csv")


def copy(folder, *names):
    for name in names:
        folder.write(name, (EXAMPLE / name).read_bytes())
    return folder


def alerts(folder):
    return folder.rows("select distinct company_id, date::text from price_alerts order by all")


def test_without_the_fixes_the_run_alerts_on_both_splits_and_the_bad_mark(folder, vc_index):
    settings = copy(folder, *MARKS).project.settings_file.read_text()
    folder.settings(f"calendar.first_partition = 2026-04-01\n{settings}")  # Fewer partitions are quicker.
    status, out, _ = vc_index(folder, "run")
    assert status == 0
    for words in (("databricks", "likely split 3:1"), ("discord", "likely split 10:1"), ("openai", "7.728")):
        assert any(all(word in line for word in words) for line in out.splitlines()), out
    assert {("databricks", "2022-10-31"), ("discord", "2026-03-31"), ("openai", "2025-10-31")} <= set(
        alerts(folder)
    )


def test_with_them_those_alerts_are_gone_and_the_real_moves_remain(folder):
    copy(folder, *MARKS, *FIXES).update()
    found = alerts(folder)
    assert [alert for alert in found if alert[0] in ("databricks", "discord", "openai")] == [
        ("databricks", "2021-01-29")
    ]
    assert ("anthropic", "2025-07-31") in found

    sql = "select company_id, weight from selections where selected and effective_date = '2026-03-23'"
    members = ("anduril", "anthropic", "canva", "databricks", "discord", "epic_games", "openai", "stripe")
    assert dict(folder.rows(sql)) == dict.fromkeys(members, 1 / 8)
    sql = "select price from consolidated_prices where company_id = 'databricks' and date = ?"
    assert folder.rows(sql, "2022-08-31")[0][0] == pytest.approx(folder.rows(sql, "2022-08-30")[0][0] / 3)
    assert folder.rows("select min(date)::text, max(date)::text from index_levels") == [
        ("2019-12-20", "2026-04-30")
    ]
