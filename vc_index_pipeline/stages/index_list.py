"""Keeps the table `indexes` in step with the rulebooks, the launched vintages and the ledger."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import pandas as pd

from vc_index_pipeline.methodology.reviews.schedule import Review, vintage_launches
from vc_index_pipeline.methodology.rules.families import currency_of, end_of
from vc_index_pipeline.methodology.rules.markets import DERIVED
from vc_index_pipeline.schemas.indexes import INDEX_LIST
from vc_index_pipeline.schemas.validation import validate
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models


class IndexRow(NamedTuple):
    index_id: str
    name: str
    kind: str
    parent_id: str | None = None
    launch_date: date | None = None
    end_date: date | None = None
    currency: str = "USD"
    benchmark_id: str | None = None


def vintage_id(index_id: str, review: Review) -> str:
    return f"{index_id}_vintage_{review.effective_date:%Y_%m}"


def _from_rulebooks(inputs: Inputs) -> Iterator[IndexRow]:
    """Each index that is calculated, and each vintage that it may have launched."""
    for index_id, rules in inputs.indexes.items():
        latest = rules.on(inputs.last_day)
        name, kind = latest.name or index_id, "derived" if rules.market is DERIVED else "rulebook"
        parent = next(iter(latest.blend)) if len(latest.blend) == 1 else None
        life, currency = (
            (rules.launch_date, end_of(rules, inputs.indexes)),
            currency_of(rules, inputs.indexes, inputs.last_day),
        )
        yield IndexRow(index_id, name, kind, parent, *life, currency, latest.benchmark)
        for review in vintage_launches(
            rules, inputs.calendar, inputs.last_day, inputs.baskets.get(index_id, ())
        ):
            dated = f"{name} Vintage {review.effective_date:%Y-%m}"
            yield IndexRow(
                vintage_id(index_id, review), dated, "vintage", index_id, benchmark_id=latest.benchmark
            )


def refresh(inputs: Inputs) -> None:
    """An index that has levels keeps its row, even when its rulebook has gone."""
    db = inputs.db
    launches = dict(models.rows(db, "int_first_publications")[1])
    stored = {row[0]: IndexRow(*row) for row in db.rows(f"from {INDEX_LIST.name}")}
    wanted = {index_id: row for index_id, row in stored.items() if index_id in launches}
    for row in _from_rulebooks(inputs):
        if row.kind != "vintage" or row.index_id in launches:
            wanted[row.index_id] = row._replace(launch_date=row.launch_date or launches.get(row.index_id))
    if wanted != stored:
        rows = pd.DataFrame(sorted(wanted.values()), columns=INDEX_LIST.names)
        rows = rows.astype({"launch_date": "datetime64[s]", "end_date": "datetime64[s]"})
        validate(INDEX_LIST, rows)
        with db.transaction():
            db.execute(f"delete from {INDEX_LIST.name}")
            db.insert(INDEX_LIST, rows)
    inputs.vintage_parents.clear()
    inputs.vintage_parents.update({i: r.parent_id or i for i, r in wanted.items() if r.kind == "vintage"})
