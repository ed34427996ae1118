"""Which derived indexes of a restatement take their underlyings' decision."""

from vc_index_pipeline.publication.approvals import Verdict
from vc_index_pipeline.publication.indexes import underlyings
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models


def earlier_verdicts(inputs: Inputs, number: int) -> dict[str, Verdict]:
    """By index, what has been decided of this restatement, or of those that it replaced."""
    sql = """select index_id, decisions.status, decisions.decided_by, decisions.reason
             from restatement_decisions as decisions join restatements using (restatement_id)
             where first_revision = (select first_revision from restatements where restatement_id = ?)
             order by decisions.decided_at"""
    return {index_id: Verdict(*verdict) for index_id, *verdict in inputs.db.rows(sql, [number])}


def _has_a_cause_of_its_own(inputs: Inputs, index_id: str, changes: list[tuple[str, str]]) -> bool:
    """Whether the changes of input touch its settings, an outside series of it, or a rate that it uses."""
    rules = inputs.indexes[index_id]
    followed = [inputs.indexes[name] for name in rules.underlyings if name in inputs.indexes]
    currencies = {version.currency for index in (rules, *followed) for version in index.versions}
    if len(followed) < len(rules.underlyings):
        currencies.add("USD")
    used = {"benchmarks": set(rules.underlyings), "fx_rates": currencies if len(currencies) > 1 else set()}
    return any(
        detail.startswith((f"indexes.{index_id}.", f"indexes.{index_id}:"))
        if feed == "settings"
        else any(f", {name}:" in f"{detail}:" for name in used[feed])
        for feed, detail in changes
    )


def followed(inputs: Inputs, number: int, undecided: list[str], decided: set[str]) -> dict[str, list[str]]:
    """For each undecided index that is restated only through its underlyings, those underlyings."""
    restated = {*undecided, *decided}
    found = {i: names for i in undecided if (names := [u for u in underlyings(inputs, i) if u in restated])}
    changes = models.rows(inputs.db, "derived_causes", number=number)[1] if found else []
    return {i: names for i, names in found.items() if not _has_a_cause_of_its_own(inputs, i, changes)}
