"""Which derived indexes of a restatement take their underlyings' decision."""

from vc_index_pipeline.methodology.rules.families import currency_of
from vc_index_pipeline.publication.approvals import Verdict
from vc_index_pipeline.publication.indexes import rules_of, underlyings
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models


def earlier_verdicts(inputs: Inputs, number: int) -> dict[str, Verdict]:
    """By index, what has been decided of this restatement, or of those that it replaced."""
    sql = """select index_id, decisions.status, decisions.decided_by, decisions.reason
             from restatement_decisions as decisions join restatements using (restatement_id)
             where first_revision = (select first_revision from restatements where restatement_id = ?)
             order by decisions.decided_at"""
    return {index_id: Verdict(*verdict) for index_id, *verdict in inputs.db.rows(sql, [number])}


def _converted_currencies(inputs: Inputs, index_id: str) -> set[str]:
    """The currencies that a derived index converts from or to, on some day."""
    rulebooks, rules, found = inputs.indexes, inputs.indexes[index_id], set()
    for name in rules.underlyings:
        underlying = rulebooks.get(name)
        for day, _ in (*rules.periods, *(underlying.periods if underlying else ())):
            pair = {currency_of(index, rulebooks, day) for index in (rules, underlying)}
            found |= pair if len(pair) > 1 else set()
    return found


def _has_a_separate_cause(inputs: Inputs, index_id: str, changes: list[tuple[str, str, str]]) -> bool:
    """Whether the changes of input touch its settings, an outside series of it, or a rate that it uses.

    Rows that are counted and not listed may be any.
    """
    used = {
        "benchmarks": {name for name in underlyings(inputs, index_id) if not rules_of(inputs, name)},
        "fx_rates": _converted_currencies(inputs, index_id),
    }
    return any(
        detail.startswith((f"indexes.{index_id}.", f"indexes.{index_id}:"))
        if feed == "settings"
        else any(change == "more" or f", {name}:" in detail for name in used[feed])
        for feed, change, detail in changes
    )


def followed(inputs: Inputs, number: int, undecided: list[str], decided: set[str]) -> dict[str, list[str]]:
    """For each undecided index that is restated only through its underlyings, those underlyings."""
    restated = {*undecided, *decided}
    found = {i: names for i in undecided if (names := [u for u in underlyings(inputs, i) if u in restated])}
    changes = models.rows(inputs.db, "derived_causes", number=number)[1] if found else []
    return {i: names for i, names in found.items() if not _has_a_separate_cause(inputs, i, changes)}
