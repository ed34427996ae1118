import re

import pytest

from vc_index_pipeline.feeds.checks.file_order import file_order_warnings, looks_newer
from vc_index_pipeline_tests.feeds.desk import PRICES


@pytest.mark.parametrize(
    ("newer", "older"),
    [
        *((name, "marks") for name in ("marks (1)", "marks-v2", "marks - corrected", "Marks_corrected")),
        *((name, "marks") for name in ("marks - Copy", "Copy of marks", "corrections", "marks 2")),
        ("marks_v10", "marks_v9"),
        ("marks (10)", "marks (2)"),
        ("marks", "marks_old"),
        ("2025-10-1", "2025-9-30"),
        ("marks_01-04-2025", "marks_31-03-2025"),
        ("marks_Apr_2025", "marks_Mar_2025"),
        ("marks_Jan_2025", "marks_Nov_2024"),
        ("10/marks", "9/marks"),
    ],
)
def test_which_name_looks_newer(newer, older):
    newer, older = (f"feeds/vendor_prices/{name}.csv" for name in (newer, older))
    assert looks_newer(newer, older) and not looks_newer(older, newer)


def test_unrelated_names_have_no_age():
    assert not looks_newer("feeds/trades/Zeta.csv", "feeds/trades/alpha.csv")
    assert not looks_newer("feeds/trades.csv", "feeds/trades/alpha.csv")


def test_the_warning_stays_until_its_advice_is_followed(desk):
    desk.write("vendor_prices/marks.csv", PRICES)
    again = desk.write("vendor_prices/marks (1).csv", PRICES)
    desk.ingest()
    assert list(file_order_warnings(desk.db)) == []  # the same values lose nothing

    desk.write("vendor_prices/marks (1).csv", PRICES.replace(",10", ",26"))
    desk.ingest()
    assert desk.ingest().read == {}
    (warning,) = file_order_warnings(desk.db)
    assert "marks (1).csv, row 2: looks newer than feeds/vendor_prices/marks.csv" in str(warning)

    again.rename(desk.folder.root / re.search(r"rename it (\S+)\. ", warning.cause)[1])
    desk.ingest()
    assert (desk.in_force("vendor_prices", "price"), list(file_order_warnings(desk.db))) == ([(26,)], [])
