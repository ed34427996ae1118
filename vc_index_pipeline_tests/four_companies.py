"""A project whose explanations and report can be worked out on paper, from 2024-02-26 to 2024-06-21.

`north` has three times the precision of `south`. Both quote every day, but for these:

    A  10, and 12 from 04-01. south is silent from 04-01 to 04-12. It splits in two on 05-01, and pays 0.30
       on 05-06.
    B  20. Both are silent from 04-08 to 04-10. It is bankrupt on 05-15.
    C  40, from north alone. It is too small for `big`.
    D  50. It lists at 60 on 05-20, and closes at 66 on 05-21.

`all` starts on 03-15 with 250 points in each, at the vendors' mean, and holds proceeds as cash. `big` has
A, B and D at the consolidated price.
"""

import pandas as pd

NAME_OF_D = '</script><img src=x onerror="window.ran=1"> <b>D</b> &amp; %{x} {{ 7*7 }}'
SETTINGS = """
[pricing]
vendors = ["north", "south"]
providers = ["north", "south"]
process_variance = 0.0004
observation_variance = { north = 0.0004, south = 0.0012 }

[indexes]
unicorn_20.enabled = false
unicorn_20_vintage_2025.enabled = false

[indexes.all]
name = "All <i>four</i>"
price = "evaluated"
actions = { proceeds = "cash", hold_through_lockup = false, exit_delay_days = 0 }

[indexes.big]
eligibility.min_post_money = 1_000_000_000
selection = { rank_by = ["post_money"], count = 3 }
"""
HOLIDAYS = ("2024-03-29", "2024-05-27", "2024-06-19")


def _quotes(last):
    for day in pd.bdate_range("2024-02-26", last).strftime("%Y-%m-%d").difference(HOLIDAYS):
        for vendor in ("north", "south"):
            if vendor == "north" or not "2024-04-01" <= day <= "2024-04-12":
                yield day, vendor, "A", 10 if day < "2024-04-01" else 12 if day < "2024-05-01" else 6
            if day < "2024-05-15" and not "2024-04-08" <= day <= "2024-04-10":
                yield day, vendor, "B", 20
            if vendor == "north":
                yield day, vendor, "C", 40
            if day <= "2024-05-20":
                yield day, vendor, "D", 50


def write(folder, last="2024-06-21", settings=""):
    folder.settings(SETTINGS + settings)
    quotes = pd.DataFrame(_quotes(last), columns=["date", "vendor", "company_id", "price"])
    folder.write("feeds/vendor_prices.csv", quotes)
    companies = {
        "company_id": list("ABCD"),
        "name": ["Acme Robots", "Twin", "Twin", NAME_OF_D],
        "country": ["US", "US", "GB", None],
        "sector": ["AI", "AI", "<u>Space</u>", "Health"],
    }
    folder.write("feeds/companies.csv", pd.DataFrame(companies))
    folder.write(
        "feeds/funding_rounds.csv",
        """
        date,company_id,post_money
        2024-02-26,A,3e9
        2024-02-26,B,2e9
        2024-02-26,C,5e8
        2024-02-26,D,4e9
        """,
    )
    folder.write(
        "feeds/corporate_actions.csv",
        """
        date,company_id,action,price,amount,ratio
        2024-05-01,A,split,,,2
        2024-05-06,A,dividend,,0.3,
        2024-05-15,B,bankruptcy,,,
        2024-05-20,D,ipo,60,,
        """,
    )
    folder.write("feeds/public_prices.csv", "date,company_id,close\n2024-05-21,D,66\n")
    folder.write(
        "feeds/market_activity.csv",
        """
        date,company_id,trade_volume,order_volume,bid_count,ask_count,trade_count,forward_trade_count,contributors
        2024-03-01,A,3000,0,0,0,1,0,0
        2024-03-01,B,2000,0,0,0,1,0,0
        2024-03-01,C,1000,0,0,0,1,0,0
        """,
    )
    return folder


def line_of(folder, origin):
    """The text of the file and row that an explanation names."""
    return (folder.root / origin["file"]).read_text().splitlines()[origin["row"] - 1]
