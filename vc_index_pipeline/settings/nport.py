"""The `[nport]` table of the settings: fetching funds' holdings from the SEC."""

from pydantic import Field

from vc_index_pipeline.methodology.rules.section import Section

SEC_URL = "https://www.sec.gov"
FIRST_ARCHIVE, QUARTER = "2019q4", r"^20[0-9]{2}q[1-4]$"


class Nport(Section):
    asset: bool = Field(False, description="Add the `nport_files` asset ahead of the raw feeds.")
    base_url: str = Field(
        SEC_URL, description="Serves archives and filings. `--base-url` and `SEC_BASE_URL` come before it."
    )
    search_url: str | None = Field(
        None, description="Serves full-text search. Unset: the SEC's, or the base URL if that was changed."
    )
    first_quarter: str = Field(
        FIRST_ARCHIVE,
        pattern=QUARTER,
        description="The first quarter of filings to fetch, at about 440 MB each.",
    )
    requests_per_second: float = Field(8.0, gt=0, le=10, description="The SEC allows at most ten.")
    max_filing_mb: int = Field(200, gt=0, description="The size limit of one filing's XML.")
    timeout_seconds: float = Field(60.0, gt=0, le=3600, description="How long the SEC may stay silent.")
    retries: int = Field(4, ge=0, le=20, description="Further tries of a request that may succeed later.")
    max_wait_seconds: float = Field(
        300.0, ge=0, le=86400, description="The longest pause. A longer `Retry-After` ends the fetch."
    )
