"""Everything behind one company's, or one listed security's, numbers on one day."""

from datetime import date
from math import isnan

from vc_index_pipeline.analysis.explain.prices import Prices
from vc_index_pipeline.analysis.explain.rules import changes_by
from vc_index_pipeline.analysis.explain.seats import seats
from vc_index_pipeline.analysis.results import Company, Index, Record, Results, model
from vc_index_pipeline.methodology.rules.rulebook import Rulebook
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.markets.listed_prices import ListedData
from vc_index_pipeline.stages.stage import Window

FACTORS = ("trade_volume", "order_volume", "two_sided_share", "contributors")


def _feed_rows(results: Results, feed: str, key: str, value: str, day: date, latest: bool = False) -> list:
    """The rows in use that are dated up to the day, each with its file and row."""
    return results.records(
        f"""select * exclude ({key}, superseded, source_file, source_row),
                source_file as file, source_row as row
            from raw.{feed} where {key} = ? and date <= ? and not superseded
            order by {"date desc limit 1" if latest else "date, file, row"}""",
        [value, day],
    )


def _latest_row(results: Results, feed: str, key: str, value: str, day: date) -> Record | None:
    return next(iter(_feed_rows(results, feed, key, value, day, latest=True)), None)


def _liquidity(results: Results, company_id: str, day: date) -> Record | None:
    sql = """select * from liquidity_factors join liquidity_scores using (date, company_id)
             where company_id = ? and date = ?"""
    stored = results.record(sql, [company_id, day])
    if stored is None:
        return None
    moments = ", ".join(f"avg({name}) as {name}_mean, stddev_samp({name}) as {name}_sd" for name in FACTORS)
    sql = f"select count(*) as companies, {moments} from liquidity_factors where active and date = ?"
    (peers,), rules, factors = results.records(sql, [day]), results.settings.liquidity, []
    for name in FACTORS:
        z, weight = stored[f"{name}_z"], getattr(rules, f"{name}_weight")
        multiplier = None if z is None else 1 + z if z >= 0 else 1 / (1 - z)
        factors.append(
            {
                "factor": name,
                "value": stored[name],
                "mean": peers[f"{name}_mean"],
                "standard_deviation": peers[f"{name}_sd"],
                "z": z,
                "multiplier": multiplier,
                "weight": weight,
                "part": multiplier and multiplier * weight,
            }
        )
    return {
        "window_months": rules.window_months,
        "z_limit": rules.z_limit,
        "active_companies": peers["companies"],
        "factors": factors,
        "score": stored["score"],
    }


def _private(results: Results, company_id: str, day: date) -> Record:
    prices = Prices(results, company_id, day)
    exited = f"""select date, action from {model("int_exits")}
                 where company_id = $1 and date <= $2 and private_again_on > $2 order by all"""
    described = """select date, source_file as file, source_row as row from raw.companies
                   where company_id = $1 and coalesce(date <= $2, true) and not superseded
                   order by date desc nulls last limit 1"""
    return {
        "exit": results.record(exited, [company_id, day]),
        "description": results.record(described, [company_id, day]),
        "pricing": {
            "vendors": prices.pricing.vendors,
            "providers": prices.pricing.providers,
            "changes": changes_by(results.settings.pricing, day),
        },
        "consolidated": prices.consolidated(),
        "evaluated": prices.evaluated(),
        "modelled": prices.modelled(),
        "unused_quotes": prices.unused_quotes(),
        "public_close": prices.public_close(),
        "liquidity": _liquidity(results, company_id, day),
        "funding_round": _latest_row(results, "funding_rounds", "company_id", company_id, day),
        "actions": _feed_rows(results, "corporate_actions", "company_id", company_id, day),
    }


def _listed_price(results: Results, security_id: str, day: date, indexes: list[Index]) -> Record | None:
    """The latest close as an index sees it on the day: adjusted for actions since, and converted."""
    close = _latest_row(results, "listed_prices", "security_id", security_id, day)
    max_age = (indexes[0].rules.on(day) if indexes else Rulebook()).listed.max_rate_age_days
    closes = ListedData(Window(results.inputs, INDEXES, [day], []), max_age).closes([day])
    if close is None or security_id not in closes.securities:
        return None
    at = (0, closes.securities.index(security_id))
    currency, usd = closes.currency[at], float(closes.usd[at])
    rate = results.record(
        """select date, currency, usd_rate, source_file as file, source_row as row from raw.fx_rates
           where currency in (?, ?) and currency <> 'USD' and date <= ? and not superseded
           order by date desc, currency limit 1""",
        [currency, "GBP" if currency == "GBX" else currency, day],
    )
    return {
        "close": close,
        "age_days": results.age(close["date"], day),
        "currency": currency,
        "local_price": float(closes.local[at]),
        "fx_rate": rate,
        "price": None if isnan(usd) else usd,
    }


def _listed(results: Results, security_id: str, day: date, indexes: list[Index]) -> Record:
    return {
        "listed_price": _listed_price(results, security_id, day, indexes),
        "reference": _latest_row(results, "listed_securities", "security_id", security_id, day),
        "actions": _feed_rows(results, "listed_actions", "security_id", security_id, day),
    }


def _overrides(results: Results, company_id: str, day: date) -> list[Record]:
    found = _feed_rows(results, "overrides", "company_id", company_id, day)
    for row in found:
        last = row["until"] or (date.max if row["action"] in ("exclude", "remove") else row["date"])
        row["in_force"] = day <= max(last, results.calendar.on_or_after(row["date"]))
    return found


def explain_company(results: Results, company: Company, day: date, only: Index | None) -> Record:
    sql = """select index_id from selections where review_close <= $1
             union select index_id from pro_forma where date <= $1
             union select index_id from review_failures where date <= $1"""
    reviewed = {index_id for (index_id,) in results.db.rows(sql, [day])}
    company = results.company(company.id, company.listed, day)
    held = (index for index in results.indexes.values() if index.id in reviewed and not index.derived)
    indexes = [index for index in held if index.listed == company.listed]
    indexes = [only] if only else indexes
    market = (
        _listed(results, company.id, day, indexes) if company.listed else _private(results, company.id, day)
    )
    alerts = "select vendor, kind, message from price_alerts where company_id = ? and date = ? order by all"
    issuer = (market.get("reference") or {}).get("company_id") or company.id
    return {
        "kind": "security" if company.listed else "company",
        "company_id": company.id,
        "name": company.name,
        "country": company.country,
        "sector": company.sector,
        "date": day,
        "notes": [],
        **market,
        "alerts": results.records(alerts, [company.id, day]),
        "overrides": [
            o for name in dict.fromkeys([company.id, issuer]) for o in _overrides(results, name, day)
        ],
        "indexes": seats(results, indexes, company.id, day, only),
    }
