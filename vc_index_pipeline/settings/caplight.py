"""The `[caplight]` table of the settings."""

from pydantic import Field

from vc_index_pipeline.methodology.parameters import Section


class Caplight(Section):
    asset: bool = Field(False, description="Add the `caplight_files` asset ahead of the raw feeds.")
