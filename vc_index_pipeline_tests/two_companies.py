"""A project whose levels can be worked out on paper.

Two vendors quote A at 10 and B at 20 every day. The index `pair` starts at 1000 on 2024-03-15 with 50 units
of A and 25 of B, priced at the vendors' mean. So one vendor quoting A 2 higher adds 50 points.
"""

from datetime import date

import pandas as pd

from vc_index_pipeline.publication import index_files, ledger, pro_forma_files
from vc_index_pipeline.stages.calculation import catch_up
from vc_index_pipeline_tests.support import silent

SETTINGS = """
[pricing]
vendors = ["north", "south"]
providers = ["north", "south"]
process_variance = 0.0004
observation_variance = { north = 0.0009, south = 0.0009 }

[indexes.pair]
price = "evaluated"
"""
HEADER = "date,vendor,company_id,price\n"
GOOD_FRIDAY = "2024-03-29"


def business_days(first, last):
    return [day for day in pd.bdate_range(first, last).strftime("%Y-%m-%d") if day != GOOD_FRIDAY]


def quotes(first, last=None, vendors=("north", "south"), a=10):
    days = business_days(first, last or first)
    return HEADER + "".join(f"{day},{v},A,{a}\n{day},{v},B,20\n" for day in days for v in vendors)


def start(folder, last="2024-04-05", settings=""):
    folder.settings(SETTINGS + settings)
    folder.write("feeds/vendor_prices.csv", quotes("2024-02-26", last))
    return folder


def correct(folder, day, price, name="fix"):
    folder.write(f"feeds/vendor_prices/{name}.csv", f"{HEADER}{day},north,A,{price}\n")


def publish(folder, despite=None, say=silent):
    """What a run does, without Dagster. Returns the waits."""
    with folder.inputs() as inputs:
        catch_up(inputs, say)
        waits = ledger.publish(inputs, date.max, despite)
        index_files.write(inputs, folder.project.output, say)
        pro_forma_files.issue(inputs, folder.project.output, date.max)
    return [(wait.index_id, str(wait.date), *wait.vendors) for wait in waits]


def versions(folder, day):
    sql = "select level from published_levels where index_id = 'pair' and date = ? order by version"
    return [level for (level,) in folder.rows(sql, day)]


def published_through(folder):
    return str(folder.rows("select max(date) from published_levels")[0][0])
