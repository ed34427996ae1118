"""A table written in a random dialect reads back as it was, or is refused for want of a named setting."""

import csv
import gzip
import io
import json
import random
from datetime import date, timedelta

import pytest

from vc_index_pipeline_tests.feeds.desk import workbook, zipped

IDS = ["007", "NA", "NULL", "-", "1E5", "Müller & Söhne", 'The "Best", Inc.', "a;b|c", "two\nlines", "Total"]
DATES = [
    "%Y-%m-%d",
    "%d.%m.%Y",
    "%m/%d/%Y",
    "%d/%m/%Y",
    "%b %d, %Y",
    "%Y%m%d",
    "%d-%b-%y",
    "%Y-%m-%d 16:00:00",
]
NAMES = ["date", "vendor", "company_id", "price", "market_cap"]


def table(draw):
    def amount():
        return draw.randint(1, 10 ** draw.randint(1, 9)) / 10 ** draw.randint(0, 4)

    return [
        (
            date(2020, 1, 1) + timedelta(draw.randint(0, 2000)),
            draw.choice(["caplight", "pm_insights"]),
            company,
            amount(),
            draw.choice([amount(), None]),
        )
        for company in draw.sample(IDS, draw.randint(1, 6))
    ]


def written(rows, draw):
    """The file's name and bytes, and the settings that describe its dialect."""
    kind = draw.choice(["csv"] * 8 + ["json", "jsonl", "xlsx"])
    delimiter, mark, day_format = draw.choice(",;\t|"), draw.choice(".,"), draw.choice(DATES)
    group = draw.choice(["", " ", "\u00a0", "." if mark == "," else ","])
    if mark == "," and group == "." and (delimiter != ";" or kind != "csv"):
        group = ""  # alone, 1.234 is a clean file's price there
    sign = draw.choice(["", "$"]) if mark == "." else ""
    empty, case = draw.choice(["", "N/A", "NULL", "-"]), draw.choice([str, str.upper, str.title])

    def number(value):
        if value is None or (kind != "csv" and draw.random() < 0.5):
            return empty if value is None else value
        digits = f"{value:,.4f}".rstrip("0").rstrip(".")
        return sign + digits.translate({ord(","): group, ord("."): mark})

    order, space = draw.sample(range(5), 5), draw.choice("_ ")
    cells = [[case(name.replace("_", space)) for name in NAMES]]
    cells += [
        [d.strftime(day_format), case(v.replace("_", space)), c, number(p), number(m)]
        for d, v, c, p, m in rows
    ]
    cells = [[row[at] for at in order] for row in cells]
    settings = {"decimal": mark, "date_order": "month_first" if day_format[1] == "m" else "day_first"}
    if kind.startswith("json"):
        records = [dict(zip(cells[0], row, strict=True)) for row in cells[1:]]
        text = (
            "\n".join(map(json.dumps, records))
            if kind == "jsonl"
            else json.dumps(records, indent=draw.choice([None, 2]))
        )
    else:
        left, right = [""] * draw.randint(0, 1), [""] * draw.randint(0, 2)
        cells = [left + row + right for row in cells]
        cells.insert(draw.randint(1, len(cells)), draw.choice([[], [""] * len(cells[0])]))
        cells = (
            draw.choice([[], [["Prices, daily"], []]]) + cells + draw.choice([[], [[], ["Source: a vendor"]]])
        )
        if kind == "xlsx":
            return "xlsx", workbook(Prices=cells), settings
        stream = io.StringIO()
        csv.writer(
            stream, delimiter=delimiter, quoting=draw.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
        ).writerows(cells)
        text = stream.getvalue().replace("\r\n", draw.choice(["\n", "\r\n", "\r"]))
    content = text.encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    packed = [
        (kind, content),
        (f"{kind}.gz", gzip.compress(content)),
        ("zip", zipped({f"a.{kind}": content})),
    ]
    return *draw.choice(packed), settings


@pytest.mark.parametrize("seed", range(5))
def test_round_trip(desk, seed):
    draw, unaided = random.Random(seed), 0
    for _ in range(80):
        rows = table(draw)
        suffix, content, settings = written(rows, draw)
        found, log = desk.read(f"vendor_prices.{suffix}", content)
        unaided += not log.problems
        if log.problems:
            assert all(
                f"Set {'decimal' if 'Set decimal' in p.cause else 'date_order'} = " in p.cause
                for p in log.problems
            )
            found, log = desk.read(f"vendor_prices.{suffix}", content, **settings)
        assert not log.problems
        assert [tuple(row[name] for name in NAMES) for row in found] == rows
    assert unaided > 65
