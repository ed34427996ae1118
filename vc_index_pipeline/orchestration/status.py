"""What the asset `index_status` shows: where each index stands, its members, and whatever needs a person."""

import os
from collections import defaultdict
from datetime import date, timedelta
from itertools import groupby
from typing import Any

import dagster as dg
import pandas as pd

from vc_index_pipeline.methodology.reviews.schedule import reviews
from vc_index_pipeline.orchestration import checks, metadata
from vc_index_pipeline.orchestration.namespace import Namespace
from vc_index_pipeline.project import REPORT_URL_VARIABLE
from vc_index_pipeline.publication import ledger, records, status, undated_edits
from vc_index_pipeline.publication.indexes import rules_of
from vc_index_pipeline.stages import findings
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models

ASSET = "index_status"
# Every run stores this metadata, so the indexes share a number of rows for their members.
MEMBER_ROWS, FEWEST_MEMBERS = 2000, 25


def report_link() -> dict[str, dg.MetadataValue]:
    """A browser follows no link from a page to a file, so there is one only where the report is served."""
    url = os.environ.get(REPORT_URL_VARIABLE)
    return {"report": dg.MetadataValue.url(url)} if url else {}


def _troubles(inputs: Inputs, proposed: pd.DataFrame) -> dict[str, list[str]]:
    """By index, what keeps it from being simply published."""
    found = defaultdict(list)
    for index_id, day in ledger.held_from(inputs).items():
        found[index_id].append(f"held from {day}")
    for failure in findings.failed_reviews(inputs.db).itertuples():
        found[failure.index_id].append(
            "will stop" if pd.isna(failure.date) else f"stopped after {failure.date.date()}"
        )
    for wait in status.waiting_days(inputs).itertuples():
        found[wait.index_id].append(f"{wait.waiting_from} is waiting for {wait.waiting_for}")
    for line in proposed.itertuples():
        found[line.index_id].append(f"restatement {line.restatement_id} proposed")
    return found


def _next_review(inputs: Inputs, index_id: str, day: date) -> str:
    """The effective date of the next review. A vintage and a single underlying have none."""
    rules = inputs.indexes.get(index_id)
    if rules is None or len(rules.on(day).blend) == 1:
        return ""
    span = day + timedelta(days=1), day + timedelta(days=400)
    coming = reviews(rules, inputs.calendar, *span, inputs.baskets.get(index_id, ()))
    return str(coming[0].effective_date) if coming else ""


def _indexes(inputs: Inputs, proposed: pd.DataFrame) -> pd.DataFrame:
    troubles, rows = _troubles(inputs, proposed), []
    for index_id, name, _, end_date, day, level, move, back_test in models.rows(inputs.db, "index_status")[1]:
        if day and end_date and day >= inputs.calendar.on_or_before(end_date):
            troubles[index_id].insert(0, "retired")
        elif rules_of(inputs, index_id) is None:
            troubles[index_id].insert(0, "no longer calculated")
        state = troubles[index_id] or ["published" if day else "not published yet"]
        rows.append(
            {
                "index": index_id,
                "published_day": day or "",
                "level": "" if level is None else f"{level:,.2f}",
                "move": "" if move is None else f"{move:+.2%}",
                "status": "; ".join([*state, *["back-tested"] * bool(back_test)]),
                "next_review": _next_review(inputs, index_id, day) if day else "",
                "name": name,
            }
        )
    return pd.DataFrame(rows)


def _members(inputs: Inputs) -> dict[str, dg.MetadataValue]:
    with_members = inputs.db.value("select count(*) from indexes where kind <> 'derived'")
    most, tables = max(FEWEST_MEMBERS, MEMBER_ROWS // max(with_members, 1)), {}
    _, members = models.rows(inputs.db, "published_members", most=most)
    for (index_id, day, count), rows in groupby(members, key=lambda row: row[:3]):
        label = f"members of {index_id}" + f" (largest {most} of {count:,})" * (count > most)
        shown = [(company, f"{weight:.2%}", f"{price:,.2f}", str(day)) for *_, company, weight, price in rows]
        tables[label] = metadata.text_table(("company_id", "weight", "price", "date"), shown)
    return tables


def _proposal(inputs: Inputs, proposed: pd.DataFrame) -> dict[str, dg.MetadataValue]:
    if proposed.empty:
        return {}
    shown = {"restatements": metadata.as_table(proposed)}
    if advice := undated_edits.advice(inputs.db, int(proposed["restatement_id"].iloc[0])):
        shown["if the edit was meant from now on"] = dg.MetadataValue.md(metadata.verbatim(advice))
    return shown


def describe(names: Namespace, inputs: Inputs) -> dict[str, Any]:
    """The asset's metadata. It comes from the ledger, so it is the same whatever days a run covered."""
    proposed, alerts = status.proposed(inputs), checks.open_alerts(inputs)
    held, stopped = records.hold_lines(inputs.db), findings.failed_reviews(inputs.db)
    names_given = models.query(inputs.db, "names_given")
    return {
        **({"data": "simulated"} if inputs.config.settings.simulated else {}),
        "indexes": metadata.as_table(_indexes(inputs, proposed)),
        **report_link(),
        "open_holds": len({line["hold_id"] for line in held}),
        **metadata.of_holds(names, held),
        "open_restatements": len(set(proposed["restatement_id"])),
        **_proposal(inputs, proposed),
        **({"awaiting another name": metadata.as_table(names_given)} if len(names_given) else {}),
        "open_alerts": len(alerts),
        **({"alerts": metadata.as_table(alerts.head(checks.SHOWN_ROWS))} if len(alerts) else {}),
        **({"stopped": metadata.as_table(stopped)} if len(stopped) else {}),
        **_members(inputs),
    }


def latest_level(inputs: Inputs, index_id: str) -> dict[str, Any]:
    """The metadata of an index's own asset. It is empty before the first publication."""
    rows = models.rows(inputs.db, "index_status")[1]
    found = [(day, level) for name, _, _, _, day, level, *_ in rows if name == index_id and day]
    return {"published_day": str(found[0][0]), "level": found[0][1]} if found else {}


def materialization(names: Namespace, inputs: Inputs) -> dg.AssetMaterialization:
    """For whatever publishes without the asset's own step."""
    return dg.AssetMaterialization(names.key(ASSET), metadata=describe(names, inputs))
