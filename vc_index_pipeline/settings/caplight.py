"""The `[caplight]` table of the settings. The key is never a setting."""

from typing import Literal

from pydantic import Field

from vc_index_pipeline.methodology.rules.section import Days, Section


class Caplight(Section):
    asset: bool = Field(False, description="Add the `caplight_files` asset ahead of the raw feeds.")
    base_url: str = Field(
        "https://us-central1-caplight-prod.cloudfunctions.net/api/public",
        description="The API's address. `--base-url` and `CAPLIGHT_BASE_URL` come before it.",
    )
    companies: list[str] = Field(
        [], description="Caplight ids, PitchBook ids or domains to fetch. Empty: all with orders or trades."
    )
    exclude: list[str] = Field([], description="Companies not to fetch, named in the same way.")
    utc_hour: Literal[0, 4, 8, 12, 16, 20] = Field(20, description="Which of a day's six prices to take.")
    revision_days: Days | None = Field(
        None, description="Calendar days of fetched prices that are read again for revisions. Unset: all."
    )
    timeout_seconds: float = Field(60.0, gt=0, le=3600, description="How long one request may take.")
    retries: int = Field(4, ge=0, le=20, description="Further tries of a request that may succeed later.")
    max_wait_seconds: float = Field(
        300.0, ge=0, le=86400, description="The longest pause. A longer `Retry-After` ends the fetch."
    )
