"""What a fetch remembers, under `feeds/.caplight/`. The feed files are the record; this may be lost."""

import hashlib
import shutil
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from vc_index_pipeline.atomic import write_atomically
from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.project import Project
from vc_index_pipeline.sources.caplight.replies import Order, Price, Trade

_RESUME_WITHIN = timedelta(hours=6)


class KnownRound(BaseModel):
    """It gives a row only with a day and a valuation."""

    caplight_id: str | None = None
    day: date | None = None
    post_money: float | None = None
    restricted: bool = False


class State(BaseModel):
    rounds: dict[str, KnownRound] = Field(default_factory=dict)
    rounds_up_to: str | None = None  # the checkpoint
    rounds_of: list[str] = Field(default_factory=list)  # the companies that the checkpoint holds for
    spent: dict[str, date] = Field(default_factory=dict)  # companies asked for under the annual limit
    orders_seen: dict[str, date] = Field(default_factory=dict)  # when a company's orders were last fetched


class History(BaseModel):
    """One company's download. A list is None if the account cannot have it."""

    request: str
    at: AwareDatetime
    prices: list[Price] | None
    trades: list[Trade] | None
    orders: list[Order] | None
    refusals: list[str]


def write_whole(path: Path, content: str) -> None:
    write_atomically(path, content.encode(errors="replace"))


class Memory:
    def __init__(self, project: Project) -> None:
        self.folder = project.feeds / ".caplight"
        self._downloads = self.folder / "downloads"

    def load(self) -> State:
        try:
            return State.model_validate_json((self.folder / "state.json").read_bytes())
        except FileNotFoundError:
            return State()
        except ValidationError:
            cause = "is damaged. Delete it: the next fetch reads all funding rounds again."
            raise InputError(Problem("feeds/.caplight/state.json", cause)) from None

    def save(self, state: State) -> None:
        write_whole(self.folder / "state.json", state.model_dump_json())

    def _download(self, caplight_id: str) -> Path:
        return self._downloads / f"{hashlib.sha256(caplight_id.encode()).hexdigest()[:32]}.json"

    def keep(self, caplight_id: str, history: History) -> None:
        write_whole(self._download(caplight_id), history.model_dump_json(by_alias=True))

    def kept(self, caplight_id: str, request: str) -> History | None:
        """What an unfinished fetch downloaded a short while ago, if it asked for the same."""
        try:
            history = History.model_validate_json(self._download(caplight_id).read_bytes())
        except (OSError, ValidationError):
            return None
        fresh = datetime.now(UTC) - history.at < _RESUME_WITHIN
        return history if fresh and history.request == request else None

    def forget_downloads(self) -> None:
        shutil.rmtree(self._downloads, ignore_errors=True)
