"""A stand-in for Caplight's API on loopback, with made-up companies."""

import json
import threading
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

KEY = "made-up-key-5f2c9a71"
PRICES, TRADES, ORDERS = "/v1/market-price-fixed-eod", "/v1/trade-history", "/v1/order-history"
UPDATES = "/v2/funding-rounds/updates"


class Request(NamedTuple):
    path: str
    query: dict
    headers: dict


class Raw(NamedTuple):
    """A reply as it goes on the wire. With `cut`, the connection closes halfway through the body."""

    status: int
    body: str = ""
    headers: tuple = ()
    cut: bool = False


class Caplight:
    def __init__(self):
        self.companies, self.prices, self.trades, self.orders = {}, {}, {}, {}
        self.rounds, self.splits, self.old_orders = {}, [], []
        self.page_size, self.newest_first, self.clock = 50, False, 0
        self.restricted = set()  # companies that every endpoint refuses
        self.on_request = set()  # companies whose rounds are in the updates only once they were asked for
        self.spent, self.limit = set(), 100
        self.requests, self.replies = [], []
        self.fault = lambda request, reply: reply
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _handler(self))
        self.url = f"http://127.0.0.1:{self._server.server_port}/api/public"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def add_company(self, id_, name, **fields):
        self.companies[id_] = {
            "name": name,
            "caplightId": id_,
            "caplightIds": {"v1Id": id_, "v2Id": f"v2-{id_}"},
            "pitchbookId": f"{100 + len(self.companies)}-01",
            "domain": f"{id_}.example",
            "status": "Private",
            "countryOfDomicile": "US",
            "industry": "Software",
            **fields,
        }
        self.prices[id_], self.trades[id_], self.orders[id_] = {}, {}, {}

    def meta(self, id_):
        return {name: self.companies[id_][name] for name in ("name", "domain", "caplightId", "pitchbookId")}

    def price(self, id_, day, price, valuation=2_000_000_000):
        made = int(datetime.fromisoformat(f"{day}T20:00:00Z").timestamp())
        record = {"date": str(day), "price": price, "estimatedValuation": valuation}
        self.prices[id_][str(day)] = {**record, "generatedAtTimestamp": made}

    def trade(self, id_, trade, day, volume, structure="direct"):
        record = {"id": trade, "date": day, "volume": volume, "price": 10, "structure": structure}
        self.trades[id_][trade] = record

    def order(self, id_, order, direction, placed, volume, updated=None, live=True):
        self.orders[id_][order] = {
            "id": order,
            "direction": direction,
            "originationDate": f"{placed}T05:56:30 +00:00",
            "date": updated or placed,
            "minVolume": volume,
            "maxVolume": 5 * volume,
            "isLive": live,
        }

    def round(self, id_, round_, day, post_money, **fields):
        self.clock += 1
        company = self.companies[id_]
        money = {"amount": post_money, "currency": "USD", "amountUsd": post_money}
        self.rounds[round_] = {
            "id": round_,
            "company": {"id": f"v2-{id_}", "name": company["name"], "caplightIds": company["caplightIds"]},
            "status": "completed",
            "isDeleted": False,
            "announcedAt": None,
            "completedAt": day,
            **({} if "restricted" in fields else {"valuation": {"postMoney": money}}),
            "updatedAt": self._now(),
            **fields,
        }

    def split(self, id_, day, after, before=1):
        counts = {"postSplitShares": after, "preSplitShares": before}
        self.splits.insert(0, {"companyMeta": self.meta(id_), **counts, "stockSplitDate": f"{day}T00:00:00Z"})

    def asked(self, path):
        return [request.query for request in self.requests if request.path == path]

    def _now(self):
        return f"{datetime(2024, 1, 1, tzinfo=UTC) + timedelta(seconds=self.clock):%Y-%m-%dT%H:%M:%S}.000Z"

    def _page(self, field, records, query, **more):
        number, size = int(query.get("pageNumber", 1)), self.page_size
        counts = {"pageNumber": number, "numPages": -(-len(records) // size), "totalRecords": len(records)}
        return {field: records[(number - 1) * size : number * size], "pagination": counts, **more}

    def _rounds(self, path, query):
        rounds = sorted(self.rounds.values(), key=lambda round_: round_["updatedAt"])
        if path == UPDATES:
            since, up_to = query["updatedSince"], query.get("upTo", self._now())
            hidden = {f"v2-{id_}" for id_ in (self.on_request - self.spent) | self.restricted}
            found = [
                r for r in rounds if since < r["updatedAt"] <= up_to and r["company"]["id"] not in hidden
            ]
            return self._page("fundingRounds", found, query, updatedSince=since, upTo=up_to)
        id_ = path.split("/")[3].removeprefix("v2-")
        if id_ in self.restricted or len(self.spent | {id_}) > self.limit:
            return Raw(403)
        self.spent.add(id_)
        return self._page("fundingRounds", [r for r in rounds if r["company"]["id"] == f"v2-{id_}"], query)

    def reply(self, request):
        path, query, id_ = request.path, request.query, request.query.get("caplightId")
        if request.headers.get("api_key") != KEY:
            error = f"unknown key {request.headers.get('api_key')}"
            return Raw(401, json.dumps({"status": "error", "error": error}))
        if path.startswith("/v2/"):
            return self._rounds(path, query)
        if path == "/v1/companies/all-with-data":
            active = [c for id_, c in self.companies.items() if self.trades[id_] or self.orders[id_]]
            return self._page("companies", active, query)
        if path == "/v1/companies":
            return [company for company in self.companies.values() if query.items() <= company.items()]
        if path == "/v1/stock-splits":
            return {"stockSplits": self.splits}
        if path == "/v1/live-orderbook":
            live = [
                {**order, "companyMeta": self.meta(id_)}
                for id_, orders in self.orders.items()
                for order in orders.values()
                if order["isLive"] and id_ not in self.restricted
            ]
            return self._page("liveOrderbook", live, query)
        if id_ in self.restricted:
            return Raw(403)
        field, source = {
            PRICES: ("marketPriceData", self.prices),
            TRADES: ("tradeHistory", self.trades),
            ORDERS: ("orderHistory", self.orders),
        }[path]
        records = [record for key, record in source[id_].items() if key not in self.old_orders]
        records.sort(key=lambda record: record["date"], reverse=self.newest_first)
        return self._page(field, records, query, companyMeta=self.meta(id_))


def _handler(api):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            url = urlsplit(self.path)
            request = Request(
                url.path.removeprefix("/api/public"), dict(parse_qsl(url.query)), dict(self.headers)
            )
            api.requests.append(request)
            reply = api.reply(request)
            api.replies.append((request, reply))
            reply = api.fault(request, reply)
            raw = reply if isinstance(reply, Raw) else Raw(200, json.dumps(reply))
            body = raw.body.encode()
            try:
                self.send_response(raw.status)
                for header in (("Content-Length", len(body)), *raw.headers):
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(body[: len(body) // 2] if raw.cut else body)
            except ConnectionError:
                pass  # the client gave up

        def log_message(self, *arguments):
            pass

    return Handler


def weekdays(first, last):
    days = (date.fromisoformat(first) + timedelta(days=n) for n in range(400))
    return [day for day in days if day.weekday() < 5 and str(day) <= last]
