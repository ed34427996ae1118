"""Writes and calculates a market that is small enough to check on paper."""

from vc_index_pipeline_tests.support import Folder

HEADERS = {
    "companies": "company_id,name,sector,country",
    "vendor_prices": "date,company_id,vendor,price,market_cap",
    "market_activity": "date,company_id,trade_volume,order_volume,bid_count,ask_count,trade_count,"
    "forward_trade_count,contributors",
    "funding_rounds": "date,company_id,post_money",
    "corporate_actions": "date,company_id,action,price,amount,deal_amount,ratio,lockup_days",
    "public_prices": "date,company_id,close",
    "overrides": "date,company_id,action,vendor,index_id,price,until,reason",
}


def line(feed, *first, **named):
    """A row of a feed: its first cells in order, and others by name."""
    names = HEADERS[feed].split(",")
    assert named.keys() <= set(names)
    cells = dict(zip(names, first, strict=False)) | named
    return ",".join(str(cells.get(name, "")) for name in names)


def action(day, company, kind, **terms):
    return line("corporate_actions", day, company, kind, **terms)


def override(day, company, kind, **terms):
    return line("overrides", day, company, kind, reason="the committee says so", **terms)


def write(root, settings="", **feeds):
    """A feed is rows in the order of HEADERS, as a list or split at spaces. Last cells may be left off."""
    folder = Folder(root)
    folder.settings(settings)
    for feed, rows in feeds.items():
        lines = rows.split() if isinstance(rows, str) else rows
        padded = [row + "," * (HEADERS[feed].count(",") - row.count(",")) for row in lines]
        folder.write(f"feeds/{feed}.csv", "\n".join([HEADERS[feed], *padded, ""]))
    return folder


def lookup(folder, sql, *parameters):
    """The last column by the others, with dates as text."""
    found = {}
    for *key, value in folder.rows(sql, *parameters):
        key = tuple(map(str, key))
        found[key if len(key) > 1 else key[0]] = value
    return found
