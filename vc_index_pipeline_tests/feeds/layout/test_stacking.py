import io

import pandas as pd
import pytest

DAYS = pd.DatetimeIndex(["2025-03-03", "2025-03-04"], name="Date")
QUOTES = {("Close", "A"): [10.5, 11.5], ("Close", "B"): [None, 21.5], ("Volume", "A"): [5, 6]}
QUOTES["Volume", "B"] = [None, 7]
DOWNLOAD = pd.DataFrame(QUOTES, DAYS).rename_axis(columns=["Price", "Ticker"])


def as_workbook(frame):
    frame.to_excel(stream := io.BytesIO())
    return stream.getvalue()


def quotes(desk, name, content, **source):
    rows, log = desk.read(name, content, **source)
    assert not log.problems
    assert [warning for warning in log.warnings if "auto_adjust=False" not in warning.cause] == []
    return [
        (row["date"].day, row["security_id"], row["close"], row["volume"], row["source_row"]) for row in rows
    ]


@pytest.mark.parametrize(
    "frame", [DOWNLOAD, DOWNLOAD.swaplevel(axis=1).sort_index(axis=1)], ids=["field", "ticker"]
)
def test_several_tickers_grouped_either_way(desk, frame):
    expected = [(3, "A", 10.5, 5, 4), (4, "A", 11.5, 6, 5), (4, "B", 21.5, 7, 5)]
    assert quotes(desk, "listed_prices.csv", frame.to_csv()) == expected
    assert quotes(desk, "listed_prices.xlsx", as_workbook(frame)) == expected


def test_a_download_whose_index_was_reset(desk):
    content = DOWNLOAD.reset_index().to_csv(index=False)
    assert quotes(desk, "listed_prices.csv", content) == [
        (3, "A", 10.5, 5, 3),
        (4, "A", 11.5, 6, 4),
        (4, "B", 21.5, 7, 4),
    ]


@pytest.mark.parametrize(
    "source",
    [
        {},
        {"constants": {"security_id": "A"}},
        {"constants": {"security_id": "A"}, "columns": {"date": "Price"}, "skip_rows": [2, 3]},
    ],
)
def test_one_ticker_with_or_without_settings(desk, source):
    content = DOWNLOAD.drop(columns="B", level="Ticker").to_csv()
    assert quotes(desk, "listed_prices.csv", content, **source) == [
        (3, "A", 10.5, 5, 4),
        (4, "A", 11.5, 6, 5),
    ]
