"""The settings of daily operation: arriving files, schedules and publication."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field, PlainSerializer

from vc_index_pipeline.methodology.rules.section import Days, NonNegative, Section
from vc_index_pipeline.settings.credentials import without_credentials


def _clock_time(text: str) -> str:
    if not re.fullmatch(r"([01]\d|2[0-3]):[0-5]\d", text):
        raise ValueError(f'{text!r} is not a time of day. Write it as "19:00".')
    return text


def _destination(text: str) -> str:
    if not text.strip():
        raise ValueError("is empty. Name a folder or a URL, or leave the setting out.")
    return text.strip()


ClockTime = Annotated[str, AfterValidator(_clock_time)]
# Each revision records the settings, so a password is left out whenever they are written down.
Destination = Annotated[str, AfterValidator(_destination), PlainSerializer(without_credentials)]


class Arrival(Section):
    settle_seconds: NonNegative = Field(2.0, description="A file is read once it has been still this long.")
    timeout_seconds: NonNegative = Field(30.0, description="How long a run waits for a file being written.")


class Scheduling(Section):
    daily_at: ClockTime = Field("19:00", description="The daily run, in the exchange's time.")
    fetch_at: ClockTime = Field(
        "18:00", description="The daily fetch, if `caplight.asset` or `nport.asset` is on."
    )
    sensor_seconds: int = Field(60, ge=1, description="How often the sensor looks for changed files.")
    running: bool = Field(False, description="Schedules and the sensor start switched on.")


class Publication(Section):
    wait_for: list[str] | None = Field(
        None, description="Vendors whose prices a day waits for. Unset: those that report nearly every day."
    )
    wait_days: Days = Field(5, description="Later days with prices, after which a day waits no longer.")
    automatic_days: Days = Field(2, description="A correction reaching back no further needs no approval.")
    approvals: int = Field(1, ge=1, le=9, description="Different names that a release or a decision needs.")
    report: bool = Field(False, description="`vc-index run` also writes the report, as the daily job does.")
    file_days: Days = Field(5, description="Of the first backfill, the last days that get daily files.")
    upcoming_days: Days = Field(30, description="Calendar days ahead in the file of upcoming actions.")
    deliver_to: Destination | None = Field(
        None, repr=False, description="A folder or fsspec URL that receives each index's files for clients."
    )
