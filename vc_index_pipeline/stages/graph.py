"""The stages in running order, and what each depends on."""

import hashlib
from functools import cache
from itertools import takewhile

from vc_index_pipeline.project import PACKAGE
from vc_index_pipeline.stages import alerts, indexes, liquidity, modelled_prices, price_errors, prices
from vc_index_pipeline.stages.stage import Stage
from vc_index_pipeline.warehouse import models

STAGES = (
    prices.RAW_FEEDS,
    prices.GAP_FILLED,
    modelled_prices.MODELLED,
    prices.CONSOLIDATED,
    alerts.ALERTS,
    prices.EVALUATED,
    liquidity.FACTORS,
    liquidity.SCORES,
    price_errors.ERRORS,
    indexes.INDEXES,
)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def upstream(stage: Stage) -> list[Stage]:
    """The stages whose tables it reads. The `raw` schema is the first stage's."""
    reads_raw = any(table.startswith("raw.") for table in stage.input_tables)
    return [
        other
        for other in takewhile(lambda earlier: earlier.name != stage.name, STAGES)
        if any(t.name in stage.input_tables for t in other.tables) or (reads_raw and other is STAGES[0])
    ]


def prerequisites(stage: Stage) -> list[Stage]:
    """The stages that must be up to date before it can be calculated."""
    return [parent for parent in upstream(stage) if parent.essential or not stage.essential]


@cache
def _python_digest() -> str:
    paths = sorted(path for folder in ("methodology", "stages") for path in (PACKAGE / folder).rglob("*.py"))
    return digest(*(path.read_text(encoding="utf-8") for path in paths))


def sql_text(stage: Stage) -> dict[str, str]:
    return {model: models.model_texts()[model] for model in sorted(models.lineage(stage.models)[0])}


def code_version(stage: Stage) -> str:
    """Changes with the text of its SQL models, or of the calculating code."""
    return digest(sql_text(stage), _python_digest())
