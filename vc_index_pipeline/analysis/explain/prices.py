"""Why a private company has its prices: from the rows of the feed to the filter's result."""

from datetime import date
from math import exp, fsum, log

from vc_index_pipeline.analysis.results import Record, Results, model
from vc_index_pipeline.methodology.actions import Action, in_order
from vc_index_pipeline.methodology.prices.modelled.peers import sector_name
from vc_index_pipeline.warehouse import models

_ROUNDING = 1e-12


class Prices:
    """One company's prices on one day. Each method gives one part of the explanation, or None."""

    def __init__(self, results: Results, company_id: str, day: date) -> None:
        self.results, self.company_id, self.day = results, company_id, day
        self.pricing = results.settings.pricing.on(day)
        self._rows: dict[tuple[str, date], list[Record]] = {}
        sql = f"select * from ({models.compiled('int_actions')}) where company_id = $company_id"
        rows = results.db.rows(sql, {"end_date": day, "company_id": company_id})
        self.adjusting = [a for a in in_order(Action(*row) for row in rows) if a.adjusts_price]

    def _stored(self, table: str, day: date) -> list[Record]:
        sql = f"select * exclude (company_id) from {table} where company_id = ? and date = ?"
        if (table, day) not in self._rows:
            self._rows[table, day] = self.results.records(sql, [self.company_id, day])
        return self._rows[table, day]

    def _actions_since(self, day: date) -> list[Action]:
        return [action for action in self.adjusting if action.date > day]

    def _origins(self, day: date, vendors: list[str]) -> list[Record]:
        """These vendors' reports on a day, each with the row that it came from."""
        found = []
        for report in self._stored("reported_prices", day):
            if report["vendor"] in vendors:
                rows = "raw.overrides" if report["overridden"] else "raw.vendor_prices"
                sql = f"""select source_file as file, source_row as row,
                              {"reason" if report["overridden"] else "null"} as override
                          from {rows} where company_id = ? and vendor = ? and date = ? and not superseded
                          {"and action = 'set_price'" * report["overridden"]}"""
                row = self.results.record(sql, [self.company_id, report["vendor"], report["quoted_on"]])
                quote = {"vendor": report["vendor"], "date": report["quoted_on"], "price": report["price"]}
                found.append(quote | (row or dict.fromkeys(("file", "row", "override"))))
        return sorted(found, key=lambda origin: origin["vendor"])

    def _quote(self, vendor: str, price: float, set_on: date, filled_by: str) -> Record:
        """`set_on` is the last day on which the price was not carried, and `filled_by` its source then."""
        copied_from = self.results.settings.pricing.on(set_on).vendors
        return {
            "vendor": vendor,
            "price": price,
            "source": filled_by if set_on == self.day else "carried",
            "age_days": self.results.age(set_on, self.day),
            "origins": self._origins(set_on, [vendor] if filled_by == "reported" else copied_from),
            "adjusted_for": [{"date": a.date, "action": a.kind} for a in self._actions_since(set_on)],
        }

    def _filled_quotes(self, last_reported: date) -> list[Record]:
        """Each vendor either copied the company's last report, or had reported just before it."""
        carry_days = max(pricing.carry_days for pricing in self.results.settings.pricing.versions)
        since = self.results.calendar.shift(last_reported, -carry_days)
        rows = self.results.query(
            "company_quotes", company_id=self.company_id, start_date=since, end_date=self.day
        )
        return [
            self._quote(row["vendor"], row["price"], row["set_on"], row["filled_by"])
            | {"last_reported": row["last_reported"]}
            for row in rows
            if row["set_on"]  # it is missing only while a change of `carry_days` is not recalculated
        ]

    def _prior(self, process_variance: float, variance: float) -> Record | None:
        """Yesterday's state at today's open. A company's first day has none."""
        for before in self._stored("consolidated_prices", self.results.calendar.before(self.day)):
            price, actions = exp(before["log_price"]), self._actions_since(before["date"])
            for action in actions:
                price = float(action.adjust(price))
            return {
                "previous_price": before["price"],
                "adjusted_for": [{"date": action.date, "action": action.kind} for action in actions],
                "price": price,
                "log_price": log(price),
                "variance": before["log_variance"] + process_variance,
                "weight": variance / (before["log_variance"] + process_variance),
            }
        return None

    def consolidated(self) -> Record | None:
        """log price = the prior's weight * its log price + the sum of each quote's gain * its log price."""
        stored = self._stored("consolidated_prices", self.day)
        sql = "select * from filter_variances where date <= ? qualify date = max(date) over ()"
        variances = {row["vendor"]: row for row in self.results.records(sql, [self.day])}
        if not (stored and variances):
            return None
        state, year = stored[0], next(iter(variances.values()))
        quotes = [
            quote
            | {
                "variance": noise["observation_variance"],
                "variance_source": noise["observation_source"],
                "gain": state["log_variance"] / noise["observation_variance"],
            }
            for quote in self._filled_quotes(state["last_reported"])
            if (noise := variances.get(quote["vendor"]))
        ]
        return {
            "quotes": quotes,
            "prior": self._prior(year["process_variance"], state["log_variance"]),
            "process_variance": year["process_variance"],
            "process_variance_source": year["process_source"],
            **{name: state[name] for name in ("price", "standard_error", "log_price", "log_variance")},
        }

    def evaluated(self) -> Record | None:
        stored = self._stored("evaluated_prices", self.day)
        if not stored:
            return None
        since, quotes = stored[0]["all_reported_since"] or date.min, []
        spells = self.results.listings("providers")
        listed_since = {vendor: first for vendor, first, last in spells if first <= self.day <= last}
        for row in self.results.query(
            "company_latest_reports", company_id=self.company_id, start_date=since, end_date=self.day
        ):
            vendor, price, reported, market_cap = row.values()
            if reported >= listed_since.get(vendor, date.max):
                for action in self._actions_since(reported):
                    price = float(action.adjust(price))
                quote = self._quote(vendor, price, reported, "reported")
                quotes.append(quote | {"last_reported": reported, "market_cap": market_cap})
        return {"quotes": quotes, "price": stored[0]["price"], "market_cap": stored[0]["market_cap"]}

    def _peer_moves(self, after: date) -> tuple[float, float]:
        """The moves of the market and of the company's sector since a close, as changes of log price."""
        sector = sector_name(self.results.company(self.company_id, False, self.day).sector)
        sql = "select market_move, sector_move from peer_moves where sector = ? and date > ? and date <= ?"
        moves = self.results.db.rows(sql, [sector, after, self.day])
        return fsum(market for market, _ in moves), fsum(own for _, own in moves)

    def _modelled_move(self, price: float) -> Record | None:
        """The day's change of log price by cause. Its own reports account for all that peers did not."""
        for before in self._stored("modelled_prices", self.results.calendar.before(self.day)):
            opening, actions = before["price"], self._actions_since(before["date"])
            for action in actions:
                opening = float(action.adjust(opening))
            total, (market, sector) = log(price / opening), self._peer_moves(before["date"])
            reports = total - market - sector
            return {
                "previous_price": before["price"],
                "adjusted_for": [{"date": action.date, "action": action.kind} for action in actions],
                "total": total,
                "reports": reports if abs(reports) > _ROUNDING else 0.0,
                "peers": market + sector,
                "market": market,
                "sector": sector,
            }
        return None

    def modelled(self) -> Record | None:
        for stored in self._stored("modelled_prices", self.day):
            reported = stored["last_reported"]
            return {
                **{name: stored[name] for name in ("price", "standard_error", "last_reported")},
                "age_days": self.results.age(reported, self.day),
                "origins": self._origins(reported, self.results.settings.pricing.on(reported).listed),
                "move": self._modelled_move(stored["price"]),
                "peers_since_report": fsum(self._peer_moves(reported)),
            }
        return None

    def unused_quotes(self) -> list[Record]:
        """The feed's rows for the day that no price rests on, and why."""
        rows = self.results.records(
            """select vendor, date, price, source_file as file, source_row as row, superseded
               from raw.vendor_prices where company_id = ? and date > ? and date <= ?
               order by vendor, date, file, row""",
            [self.company_id, self.results.calendar.before(self.day), self.day],
        )
        used = {report["vendor"]: report for report in self._stored("reported_prices", self.day)}
        found = []
        for row in rows:
            report = used.get(row["vendor"])
            if row.pop("superseded"):
                why = "superseded by another row for the same day"
            elif row["vendor"] not in self.pricing.listed:
                why = "not in pricing.vendors or pricing.providers on this day"
            elif not report or report["overridden"]:
                why = "replaced by an override" if report else "rejected by an override"
            elif report["quoted_on"] != row["date"]:
                why = f"the row dated {report['quoted_on']} counts on the same business day"
            else:
                continue
            found.append(row | {"why": why})
        return found

    def public_close(self) -> Record | None:
        return self.results.record(
            f"""select quoted_on as date, close, source_file as file, source_row as row
                from {model("stg_public_prices")} as closes
                where company_id = ? and closes.date <= ? order by quoted_on desc limit 1""",
            [self.company_id, self.day],
        )
