"""The alerts that nobody has looked at yet."""

from datetime import date

from vc_index_pipeline.settings.model import Settings
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database


def open_alerts(db: Database, settings: Settings, through: date = date.max) -> dict[str, list[str]]:
    """By company or security, the alerts after `checks.alerts_reviewed_through`, in words, latest first."""
    reviewed = settings.checks.alerts_reviewed_through
    _, rows = models.rows(db, "open_alerts", reviewed_through=reviewed, end_date=through)
    return {company: alerts for company, _, _, alerts in rows}
