"""The thresholds at which a calculated level is held instead of published."""

from pydantic import Field

from vc_index_pipeline.methodology.rules.section import Factor, Positive, Section

# Where the settings do not mention holds, only a member's move of this factor is held.
IMPOSSIBLE_FACTOR = 5.0


class Holds(Section):
    enabled: bool | None = Field(
        None, description="`true` applies all three rules, `false` none. Unset: the first, at a factor of 5."
    )
    member_factor: Factor = Field(1.25, description="First rule: a member's move in one day, either way.")
    member_basis_points: Positive = Field(50.0, description="First rule: what that move does to the level.")
    level_move: Positive = Field(0.10, description="Second rule: the level's move in one day, as a fraction.")
    step_basis_points: Positive = Field(
        50.0, description="Third rule: a step in the published series that is not that day's return."
    )
    first_publication: bool = Field(False, description="Hold days of an index's first publication too.")


class IndexHolds(Section):
    """One index's own thresholds. Whatever is unset here is taken from the project's `[holds]`."""

    enabled: bool | None = Field(None, description="As in `[holds]`, for this index.")
    member_factor: Factor | None = Field(None, description="As in `[holds]`, for this index.")
    member_basis_points: Positive | None = Field(None, description="As in `[holds]`, for this index.")
    level_move: Positive | None = Field(None, description="As in `[holds]`, for this index.")
    step_basis_points: Positive | None = Field(None, description="As in `[holds]`, for this index.")
    first_publication: bool | None = Field(None, description="As in `[holds]`, for this index.")

    def over(self, project: Holds) -> Holds:
        """The thresholds in force for the index."""
        return project.model_copy(update=self.model_dump(exclude_none=True))
