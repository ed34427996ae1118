"""A client, who reads one index's folder and nothing else."""

import csv
import hashlib

import pytest


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def assert_manifest_is_true(folder):
    """Returns the paths that it names."""
    lines = rows(folder / "manifest.csv") if (folder / "manifest.csv").exists() else []
    for line in lines:
        assert hashlib.sha256((folder / line["path"]).read_bytes()).hexdigest() == line["sha256"], line
    return {line["path"] for line in lines}


def latest(folder, name):
    """The rows of the highest version of `name`, which has no `.csv`."""
    return rows(max(folder.glob(f"{name}*.csv"), key=lambda path: (len(path.name), path.name)))


def figures(lines, *columns):
    return {line["company_id"]: tuple(float(line[column]) for column in columns) for line in lines}


def level_of(holdings, priced_at=None):
    prices = figures(priced_at or holdings, "price")
    value = sum(float(row["units"]) * prices[row["company_id"]][0] for row in holdings if row["company_id"])
    return (value + float(holdings[0]["cash"])) / float(holdings[0]["divisor"])


def track(folder):
    """Holds each open.csv to the next close, and returns the levels that this gives, having checked them."""
    assert assert_manifest_is_true(folder) == contents(folder).keys() - {"manifest.csv"}
    tracked, held = {}, None
    for day in (row for row in rows(folder / "levels.csv") if row["back_test"] == "false"):
        published = pytest.approx(float(day["level"]), abs=0.0051)
        close, opening = latest(folder, f"{day['date']}/close"), latest(folder, f"{day['date']}/open")
        tracked[day["date"]] = round(level_of(held or close, close), 2)
        assert (level_of(held or close, close), level_of(close), level_of(opening)) == (published,) * 3, day
        held = opening
    return tracked
