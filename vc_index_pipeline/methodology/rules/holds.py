"""The thresholds at which a calculated level is held instead of published."""

from typing import Annotated

from pydantic import Field

from vc_index_pipeline.methodology.rules.section import Count, Factor, Positive, Section

Share = Annotated[float, Field(ge=0, le=1)]
_AS_PROJECT = "As in `[holds]`, for this index."


class Holds(Section):
    enabled: bool | None = Field(
        None, description="`true` applies every rule, `false` none. Unset: only `impossible_factor`."
    )
    impossible_factor: Factor = Field(5.0, description="A move of a member's price that cannot be real.")
    member_factor: Factor = Field(1.25, description="A member's move in one day, either way.")
    member_basis_points: Positive = Field(50.0, description="What that move does to the level.")
    level_move: Positive = Field(0.10, description="The level's move in one day, as a fraction.")
    step_basis_points: Positive = Field(
        50.0, description="A step in the published series that is not that day's return."
    )
    valuation_factor: Factor = Field(20.0, description="A member's valuation against the last review's.")
    silent_days: int = Field(10, ge=1, le=250, description="Days running without an expected vendor's rows.")
    usual_deliveries: int = Field(20, ge=5, le=250, description="Those before, that one is compared with.")
    row_share: Share = Field(1 / 3, description="Too few rows: under this share of their median.")
    min_usual_rows: Count = Field(8, description="That median, at least.")
    min_unchanged_prices: Count = Field(5, description="A repeated delivery: its prices, all unchanged.")
    usual_unchanged_share: Share = Field(0.5, description="Where usually under this share are.")
    shift_factor: Factor = Field(1.1, description="A vendor's median move against the other vendors'.")
    min_shifted_prices: Count = Field(8, description="The prices in that median, at least.")
    first_publication: bool = Field(False, description="Hold days of an index's first publication too.")


class IndexHolds(Section):
    """One index's own thresholds. Whatever is unset here is taken from the project's `[holds]`."""

    enabled: bool | None = Field(None, description=_AS_PROJECT)
    member_factor: Factor | None = Field(None, description=_AS_PROJECT)
    member_basis_points: Positive | None = Field(None, description=_AS_PROJECT)
    level_move: Positive | None = Field(None, description=_AS_PROJECT)
    step_basis_points: Positive | None = Field(None, description=_AS_PROJECT)
    valuation_factor: Factor | None = Field(None, description=_AS_PROJECT)
    first_publication: bool | None = Field(None, description=_AS_PROJECT)

    def over(self, project: Holds) -> Holds:
        """The thresholds in force for the index."""
        return project.model_copy(update=self.model_dump(exclude_none=True))
