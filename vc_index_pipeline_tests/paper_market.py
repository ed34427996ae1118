"""Baskets and derived indexes on markets that can be worked out on paper, from 2024-03-01 to 2024-04-05.

The March review closes on 03-15, and 03-29 is a holiday.
"""

import pandas as pd

from vc_index_pipeline_tests.two_companies import business_days

DAYS = business_days("2024-03-01", "2024-04-05")
PRICING = """
[pricing]
vendors = ["north"]
providers = ["north"]
process_variance = 0.0004
observation_variance = { north = 0.0009 }
"""


def steps(prices):
    """(day, name, price) rows. A price is a number, or a dict of the days from which each holds."""
    for name, path in prices.items():
        path = path if isinstance(path, dict) else {"03-01": path}
        for day in DAYS:
            if known := [price for since, price in path.items() if f"2024-{since}" <= day]:
                yield from [(day, name, known[-1])] * (known[-1] is not None)


class PaperMarket:
    """The same market as private companies at the evaluated price, or as listed securities."""

    def __init__(self, folder, listed):
        self.folder, self.listed = folder, listed
        self.id = "security_id" if listed else "company_id"

    def write(self, prices, rules="", basket="", actions="", overrides="", others=""):
        """The index is `mine`. Rows are split at spaces, and their dates lack the year."""
        price = "listed" if self.listed else "evaluated"
        self.folder.settings(f'{PRICING}{others}\n[indexes.mine]\nprice = "{price}"\n{rules}')
        rows = pd.DataFrame(steps(prices), columns=["date", self.id, "close" if self.listed else "price"])
        feed, rows = (
            ("listed_prices", rows) if self.listed else ("vendor_prices", rows.assign(vendor="north"))
        )
        self.folder.write(f"feeds/{feed}.csv", rows)
        action_feed = "listed_actions" if self.listed else "corporate_actions"
        self._rows("baskets", "date,company_id,weight,units", basket, index_id="mine")
        self._rows(action_feed, f"date,{self.id},action,price,ratio,acquirer_id,amount", actions)
        self._rows("overrides", "date,company_id,action,price,until", overrides, reason="the committee")
        return self

    def _rows(self, feed, header, text, **constants):
        if text:
            columns = header.split(",")
            cells = [
                [*f"2024-{row}".split(","), *[""] * len(columns)][: len(columns)] for row in text.split()
            ]
            self.folder.write(f"feeds/{feed}.csv", pd.DataFrame(cells, columns=columns).assign(**constants))

    def run(self, *arguments, **options):
        self.write(*arguments, **options).folder.update()
        return self

    def level(self, day, index="mine"):
        sql = "select level from index_levels where index_id = ? and date = ?"
        return next((level for (level,) in self.folder.rows(sql, index, f"2024-{day}")), None)

    def held(self, day, column="units"):
        sql = f"select company_id, {column} from index_constituents where index_id = 'mine' and date = ?"
        return dict(self.folder.rows(sql, f"2024-{day}"))

    def errors(self):
        with self.folder.inputs() as inputs:
            return "\n".join(f"{index_id}: {message}" for index_id, message in inputs.errors)
