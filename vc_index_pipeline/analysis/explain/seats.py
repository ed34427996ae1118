"""Why a company is in an index, or out: its holding, the latest review, and the coming one."""

from datetime import date
from typing import Any

import pandas as pd

from vc_index_pipeline.analysis.results import Index, Record, Results
from vc_index_pipeline.methodology.reviews.schedule import reviews
from vc_index_pipeline.methodology.reviews.screens import Facts, screens
from vc_index_pipeline.stages.indexes import INDEXES, review_facts, review_screens
from vc_index_pipeline.stages.stage import Window
from vc_index_pipeline.warehouse import models

_DATES = "data_date, pro_forma_date, review_close, effective_date"
_VERDICT = "selected, rank, weight, base_weight, rule, reason, was_member"


class _OneCompany(Window):
    """Runs models for its only company. Facts for all 1,500 of a large market take six times as long."""

    def query(self, model: str, **variables: Any) -> pd.DataFrame:
        sql = f"select * from ({models.compiled(model)}) where company_id = $company"
        variables |= {"start_date": self.first, "end_date": self.last, "company": self.companies[0]}
        return self.db.frame(*models.bound(sql, variables))


def _rules(results: Results, index: Index, company_id: str, close: date, was_member: bool) -> list[Record]:
    """The review's screens, applied again to the stored facts."""
    held = [
        review for review in reviews(index.rules, results.calendar, close, close) if review.close == close
    ]
    if not (held and index.rulebook_id):  # the rulebook has changed, and the day is reported as stale
        return []
    review, rules = held[0], index.rules
    if index.listed:  # its screens compare candidates with each other
        candidates, applied = review_screens(results.inputs, index.rulebook_id, rules, review)
    else:
        window = _OneCompany(results.inputs, INDEXES, [close], [company_id])
        rows = review_facts(window, index.rulebook_id, rules, [(review.data_date, close)])
        facts = Facts(rows, {company_id} if was_member else set())
        candidates, applied = facts.ids, screens(facts, rules, review)
    if company_id not in candidates:
        return []
    at = candidates.index(company_id)
    return [
        {
            "rule": screen.rule,
            "label": screen.label,
            "passed": bool(screen.passed[at]),
            "value": screen.value(at),
            "threshold": screen.threshold,
        }
        for screen in applied
        if screen.waived is None or not screen.waived[at]
    ]


def _review(results: Results, index: Index, company_id: str, day: date, in_full: bool) -> Record | None:
    """The last review that closed by `day`."""
    review = results.record(
        f"""select {_DATES}, membership_date, count(*) as candidates, count_if(selected) as members
            from selections left join review_outcomes using (index_id, review_close, effective_date)
            where index_id = ? and review_close <= ? group by all order by review_close desc limit 1""",
        [index.id, day],
    )
    if review is None:
        return None
    close = review["review_close"]
    key, where = [index.id, close, company_id], "where index_id = ? and review_close = ?"
    verdict = results.record(f"select {_VERDICT} from selections {where} and company_id = ?", key) or {
        "selected": False,
        "rank": None,
        "weight": 0.0,
        "base_weight": 0.0,
        "rule": "no_data",
        "reason": f"not a candidate: it had no data by {review['data_date']}",
        "was_member": False,
    }
    sql = f"""select rule, subject, side, value, bound from review_limits
              {where} and binding and (rule <> 'liquidity' or subject = ?) order by all"""
    return {
        **review,
        **verdict,
        "rules": _rules(results, index, company_id, close, verdict["was_member"]) if in_full else None,
        "limits": results.records(sql, key) if verdict["selected"] else [],
    }


def _membership_review(
    results: Results, index: Index, company_id: str, latest: Record | None
) -> Record | None:
    """The review that last reset a listed index's members, if the latest only reweighted them."""
    if not (index.listed and latest) or latest["membership_date"]:
        return None
    sql = """select max(review_close) from review_outcomes
             where index_id = ? and review_close < ? and membership_date is not null"""
    close = results.db.value(sql, [index.id, latest["review_close"]])
    return close and _review(results, index, company_id, close, True)


def _pro_forma(results: Results, index: Index, company_id: str, day: date) -> Record | None:
    return results.record(
        f"""select {_DATES}, change, {_VERDICT} from pro_forma
            where index_id = $1 and company_id = $2 and date <= $3 and review_close > $3
            order by date desc""",
        [index.id, company_id, day],
    )


def seat(results: Results, index: Index, company_id: str, day: date, asked: bool) -> Record:
    """A launched vintage repeats an old review of its parent, so its rules are given only when `asked`."""
    key = [index.id, company_id, day]
    where = "where index_id = ? and company_id = ? and date"
    columns = "units, price, weight, price_source, exit_action, leaves_on"
    holding = results.record(f"select {columns} from index_constituents {where} = ?", key)
    review = _review(results, index, company_id, day, asked or not index.launched)
    level = results.db.value(
        "select level from index_levels where index_id = ? and date = ?", [index.id, day]
    )
    note = results.failure(index)
    if level == 0:
        note = note or f"{index.id} has fallen to zero, and has nothing to buy with."
    elif level is None:
        sql = "select min(date), max(date) from index_levels where index_id = ?"
        first, last = results.db.rows(sql, [index.id])[0]
        note = note or (
            f"{index.id} has levels from {first} to {last} only." if first else results.why_no_levels(index)
        )
    return {
        "index_id": index.id,
        "name": index.name,
        "note": note,
        "member": None if level is None else holding is not None,
        "holding": holding,
        "points": results.db.value(f"select sum(points) from index_contributions {where} = ?", key),
        "review": review,
        "membership_review": _membership_review(results, index, company_id, review),
        "pro_forma": _pro_forma(results, index, company_id, day),
        "events": results.records(
            f"select date, event, detail from index_events {where} <= ? order by date, sequence", key
        ),
    }
