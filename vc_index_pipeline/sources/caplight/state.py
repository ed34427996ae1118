"""What a fetch remembers, under `feeds/.caplight/`. Losing it loses no row of the feeds."""

from datetime import date

from pydantic import BaseModel, Field, ValidationError

from vc_index_pipeline.atomic import write_atomically
from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.project import Project


class KnownRound(BaseModel):
    """A funding round as last reported. Only a completed equity round has a day and a valuation."""

    caplight_id: str | None = None
    day: date | None = None
    post_money: float | None = None
    restricted: bool = False


class State(BaseModel):
    rounds: dict[str, KnownRound] = Field(default_factory=dict)
    rounds_up_to: str | None = None  # the checkpoint
    rounds_of: list[str] = Field(default_factory=list)  # the companies that the checkpoint holds for
    equity_only: bool = False  # False while `rounds` may hold debt, as earlier releases stored it
    exited: list[str] = Field(default_factory=list)  # companies that were not private when last listed
    spent: dict[str, date] = Field(default_factory=dict)  # companies asked for under the annual limit
    orders_seen: dict[str, date] = Field(default_factory=dict)  # when a company's orders were last fetched


class Memory:
    """The folder in which a fetch keeps its state and its lock."""

    def __init__(self, project: Project) -> None:
        self.folder = project.feeds / ".caplight"

    def load(self) -> State:
        try:
            return State.model_validate_json((self.folder / "state.json").read_bytes())
        except FileNotFoundError:
            return State()
        except ValidationError:
            cause = "is damaged. Delete it: the next fetch reads all funding rounds again."
            raise InputError(Problem("feeds/.caplight/state.json", cause)) from None

    def save(self, state: State) -> None:
        write_atomically(self.folder / "state.json", state.model_dump_json().encode(errors="replace"))
