"""The thresholds at which a price raises an alert."""

from pydantic import Field

from vc_index_pipeline.methodology.rules.section import Days, Factor, Positive, Section


class Alerts(Section):
    jump_factor: Factor = Field(1.4, description="A report this many times above or below the last.")
    split_tolerance: Positive = Field(0.15, description="How near a jump must be to a split's ratio.")
    apart_factor: Factor = Field(1.5, description="One vendor's price this many times another's.")
    exit_factor: Factor = Field(3.0, description="An exit's price this many times above or below the last.")
    recent_days: Days = Field(10, description="Days for which a report counts as recent.")
    frozen_days: int = Field(15, gt=0, le=3650, description="Days of identical reports.")
    silent_days: int = Field(30, gt=0, le=3650, description="Days without a report from any vendor.")
    market_cap_factor: Factor = Field(
        2.0, description="A market cap's move, by itself and beyond its price's."
    )
    exited_days: Days = Field(3, description="Days after a bankruptcy or takeover from which a quote is odd.")
    no_close_days: int = Field(5, gt=0, le=3650, description="Days without a close on an exchange.")
    repeated_rate_days: int = Field(5, gt=1, le=3650, description="Days running with one exchange rate.")
