"""Why a company is in an index, or out: its holding, the latest review, and the coming one."""

from collections import defaultdict
from datetime import date
from typing import Any

import pandas as pd

from vc_index_pipeline.analysis.explain.rules import rulebook_on, without_idle_rank
from vc_index_pipeline.analysis.results import Index, Record, Results
from vc_index_pipeline.methodology.reviews.schedule import Review, reviews
from vc_index_pipeline.stages.indexes import INDEXES
from vc_index_pipeline.stages.reviews import review_screens
from vc_index_pipeline.stages.stage import Window
from vc_index_pipeline.warehouse import models


class _OneCandidate(Window):
    """Runs models for its only company, which is known to have been a candidate.

    Facts for all 1,500 companies of a large market take six times as long, and finding out who was a
    candidate would mean reading every price.
    """

    def query(self, model: str, **variables: Any) -> pd.DataFrame:
        known = "select $company as company_id, date '0001-01-01' as first_seen"
        sql = models.compiled(model).replace(models.compiled("int_known_companies"), known)
        variables |= {"start_date": self.first, "end_date": self.last, "company": self.companies[0]}
        return self.db.frame(*models.bound(f"select * from ({sql}) where company_id = $company", variables))


def _scheduled(results: Results, index: Index, close: date) -> Review | None:
    """None if the rulebook has changed since the review was stored. The day is then reported as stale."""
    baskets = results.inputs.baskets.get(index.rulebook_id or "", ())
    found = reviews(index.rules, results.calendar, close, close, baskets) if index.rulebook_id else ()
    return next((review for review in found if review.close == close), None)


def _terms(review: Review | None, company_id: str) -> Record:
    """What else decided the seat and its weight: the fixing day, the rank buffer and the basket."""
    if review is None:
        return dict.fromkeys(("fixing_date", "keep_within", "basket"))
    basket = None
    if review.basket:
        row = review.basket.rows.get(company_id)
        basket = {"effective_date": review.basket.effective_date, "row": row._asdict() if row else None}
    return {
        "fixing_date": review.fixing_date,
        "keep_within": review.rules.selection.keep_within,
        "basket": basket,
    }


def _rules(results: Results, index: Index, company_id: str, review: Review | None) -> list[Record]:
    """The review's screens, applied again to the stored facts."""
    if review is None:
        return []
    if index.listed or review.basket:  # Their candidates are looked at together.
        companies = results.inputs.known_companies["company_id"].tolist()
        window = Window(results.inputs, INDEXES, [review.close], companies)
    else:
        window = _OneCandidate(results.inputs, INDEXES, [review.close], [company_id])
    candidates, applied = review_screens(window, index.rulebook_id or index.id, review)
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


def _reviews(results: Results, indexes: list[Index], company_id: str, day: date) -> dict[str, Record]:
    """By index, the last review that closed by `day`, with its verdict on the company."""
    ids = [index.id for index in indexes]
    rows = results.query("company_reviews", indexes=ids, company_id=company_id, end_date=day)
    return {row.pop("index_id"): row for row in rows}


def _explained(results: Results, index: Index, company_id: str, review: Record, with_rules: bool) -> Record:
    """A review, with the limits that bound and, if asked, the rules that the company passed and failed."""
    close, effective = review["review_close"], review["effective_date"]
    scheduled = _scheduled(results, index, close)
    review |= _terms(scheduled, company_id) | {
        "rulebook": rulebook_on(index, effective) if with_rules else None
    }
    if review["selected"] is None:
        rule, reason = "no_data", f"not a candidate: it had no data by {review['data_date']}"
        if basket := review["basket"]:
            rule, reason = "basket", f"not in the basket of {basket['effective_date']}"
        verdict = {"selected": False, "weight": 0.0, "base_weight": 0.0, "rule": rule, "reason": reason}
        return review | verdict | {"was_member": False, "rules": [] if with_rules else None, "limits": []}
    sql = """select rule, subject, side, value, bound from review_limits
             where index_id = ? and review_close = ?
                 and binding and (rule <> 'liquidity' or subject = ?) order by all"""
    return review | {
        "reason": without_idle_rank(review["reason"], index, effective),
        "rules": _rules(results, index, company_id, scheduled) if with_rules else None,
        "limits": results.records(sql, [index.id, close, company_id]) if review["selected"] else [],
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
    review = close and _reviews(results, [index], company_id, close).get(index.id)
    return review and _explained(results, index, company_id, review, with_rules=True)


def _note(results: Results, index: Index, level: float | None, day: date) -> str | None:
    """Why the index holds nobody on the day, if there is a reason beyond its reviews."""
    if failure := results.failure(index):
        return failure
    if level is not None:
        return None if level else f"{index.id} has fallen to zero, and has nothing to buy with."
    if index.end_date and index.end_date < day:
        return f"{index.id} was retired on {index.end_date}."
    sql = "select min(date), max(date) from index_levels where index_id = ?"
    first, last = results.db.rows(sql, [index.id])[0]
    return f"{index.id} has levels from {first} to {last} only." if first else results.why_no_levels(index)


def seats(
    results: Results, indexes: list[Index], company_id: str, day: date, asked: Index | None
) -> list[Record]:
    """The company's place in each index. Each table is read once for all of them, as vintages are many.

    A launched vintage repeats an old review of its parent, so its rules are given only if it is `asked` for.
    """
    key, on_day = [company_id, day], "where company_id = ? and date = ?"
    columns = "index_id, units, price, weight, price_source, exit_action, leaves_on"
    sql = f"select {columns} from index_constituents {on_day}"
    holdings = {row.pop("index_id"): row for row in results.records(sql, key)}
    points = dict(
        results.db.rows(f"select index_id, sum(points) from index_contributions {on_day} group by 1", key)
    )
    levels = dict(results.db.rows("select index_id, level from index_levels where date = ?", [day]))
    latest = _reviews(results, indexes, company_id, day)
    coming = {
        row.pop("index_id"): row
        for row in results.query("company_pro_formas", company_id=company_id, date=day)
    }
    events = defaultdict(list)
    sql = "select index_id, date, event, detail from index_events where company_id = ? and date <= ?"
    for row in results.records(f"{sql} order by date, sequence", key):
        events[row.pop("index_id")].append(row)

    found = []
    for index in indexes:
        review = latest.get(index.id)
        with_rules = index is asked or not index.launched
        found.append(
            {
                "index_id": index.id,
                "name": index.name,
                "note": _note(results, index, levels.get(index.id), day),
                "member": index.id in holdings if index.id in levels else None,
                "back_tested": index.back_tested(day) if index.id in levels else None,
                "rulebook": rulebook_on(index, day) if with_rules else None,
                "holding": holdings.get(index.id),
                "points": points.get(index.id),
                "review": review and _explained(results, index, company_id, review, with_rules),
                "membership_review": _membership_review(results, index, company_id, review),
                "pro_forma": coming.get(index.id),
                "events": events[index.id],
            }
        )
    return found
