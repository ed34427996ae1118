"""The `[checks]` table of the settings."""

from pydantic import Field

from vc_index_pipeline.methodology.rules.section import Day, Section


class Checks(Section):
    alerts_reviewed_through: Day | None = Field(
        None, description="Alerts up to this day have been looked at, and no longer fail `no_price_alerts`."
    )
