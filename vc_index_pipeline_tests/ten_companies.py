"""A project for holds, with whole deliveries that can be worked out on paper.

Three vendors quote the companies A to J at 100 and 101 by turns, each with a market cap of $1bn. Every index
starts on 2024-03-15 with a tenth in each, at 100. On Friday 04-05 prices are 100, and on Monday 101.
"""

import re
from datetime import date
from itertools import takewhile

from vc_index_pipeline.publication import decisions, ledger
from vc_index_pipeline.stages import planning
from vc_index_pipeline.stages.calculation import catch_up
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline_tests.support import silent
from vc_index_pipeline_tests.two_companies import business_days

SETTINGS = """
[holds]
enabled = true

[pricing]
vendors = ["north", "west"]
providers = ["north", "south"]
process_variance = 0.00004
observation_variance = { north = 0.0009, west = 0.0009 }

[indexes.filtered]

[indexes.mean]
price = "evaluated"
schedule.months = [3, 5]
weighting.by = "market_cap"
actions.proceeds = "cash"
"""
COMPANIES, VENDORS = "ABCDEFGHIJ", ("north", "south", "west")
DAYS = business_days("2024-02-26", "2024-05-24")
FRIDAY, MONDAY = "2024-04-05", "2024-04-08"
NEW_DAYS = DAYS[DAYS.index(MONDAY) :]
ACTIONS = "date,company_id,action,ratio,amount,price,acquirer_id\n"


def deliver(folder, days=(MONDAY,), change=lambda day, vendor, company: 1, cap=None, name="new"):
    """`change` gives a row's price over the true one, or None for no row. `cap` does so for market caps."""
    lines = ["date,vendor,company_id,price,market_cap"]
    for row in ((day, vendor, company) for day in days for vendor in VENDORS for company in COMPANIES):
        if (factor := change(*row)) is not None:
            price = round((100 + DAYS.index(row[0]) % 2) * factor, 6)
            lines.append(",".join([*row, str(price), str(1e9 * (cap(*row) if cap else 1))]))
    folder.write(f"feeds/vendor_prices/{name}.csv", "\n".join(lines))
    return folder


def start(folder, settings=""):
    folder.settings(SETTINGS + settings)
    return publish(deliver(folder, DAYS[: DAYS.index(MONDAY)], name="history"))


def publish(folder):
    """Only as much of a run as the ledger needs."""
    with folder.inputs() as inputs:
        catch_up(inputs, silent, stages=planning.with_ancestors([INDEXES]))
        ledger.publish(inputs, date.max)
    return folder


def release(folder, number):
    with folder.inputs() as inputs:
        decisions.release(inputs, folder.project.output, number, "it is right", "Ann", silent)
    return folder


def held(folder):
    """The open holds' moves."""
    return folder.rows(
        """select index_id, holds.date::text, rule, coalesce(company_id, vendor), factor
           from holds join hold_moves using (hold_id) where status = 'open' order by all"""
    )


def cause(folder):
    return "\n".join(text for (text,) in folder.rows("select cause from holds where status = 'open'"))


def paste(folder, condition):
    """Adds the lines that a hold prints after that condition to the file that it names, still indented."""
    opening, *rest = cause(folder).partition(condition)[2].splitlines()
    path = folder.root / re.search(r"(\S+):$", opening)[1]
    lines = takewhile(lambda line: line.startswith(" "), rest)
    before = path.read_text() + "\n" if path.exists() else ""
    folder.write(path.relative_to(folder.root), (before + "\n".join(lines)).encode())
    return folder


def published(folder):
    """Each index's last published day and level."""
    sql = """select index_id, date::text, level from published_levels
             qualify row_number() over (partition by index_id order by date desc, version desc) = 1"""
    return {index_id: (day, level) for index_id, day, level in folder.rows(sql)}
