"""Tells of each event once, and keeps a message until every address has taken it.

The outbox is a file beside Dagster's state, as a run that cannot open the warehouse must still be able to say
so. Nothing here raises: a message that cannot be sent is a warning.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock
from pydantic import BaseModel, ValidationError

from vc_index_pipeline.atomic import write_atomically
from vc_index_pipeline.delivery import messages, sending
from vc_index_pipeline.delivery.messages import Message, Topic
from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.stages.ingestion import ingest_settings
from vc_index_pipeline.warehouse.connection import open_for_writing
from vc_index_pipeline.warehouse.lock import Say

_LOCK_SECONDS = 120


class _Unsent(BaseModel):
    title: str
    body: str
    kind: str
    taken_by: list[int] = []  # places in the list of addresses


class _Outbox(BaseModel):
    events: list[str] = []  # every one that has had a message
    unsent: list[_Unsent] = []

    def add(self, new: Iterable[Message]) -> None:
        known, bodies = set(self.events), defaultdict(list)
        for message in new:
            if message.event not in known:
                self.events.append(message.event)
                bodies[message.title, message.ending, message.kind].append(message.body)
        for (title, ending, kind), parts in bodies.items():
            self.unsent.append(_Unsent(title=title, body="\n".join([*parts, ending]).strip(), kind=kind))


def titled(project: Project, title: str) -> str:
    return f"vc-index, {project.root.name}: {title}"


def _post(project: Project, new: Iterable[Message], warn: Say, mended: Topic | None = None) -> None:
    """Adds the messages to the outbox, and sends all that is in it. Progress is stored after each."""
    path, outbox = project.dagster_home / "notifications.json", _Outbox()
    project.dagster_home.mkdir(exist_ok=True)
    with FileLock(path.with_suffix(".lock"), timeout=_LOCK_SECONDS):
        with suppress(FileNotFoundError, ValidationError):
            outbox = _Outbox.model_validate_json(path.read_bytes())
        outbox.events = [event for event in outbox.events if not event.startswith(f"{mended} failed/")]
        outbox.add(new)
        write_atomically(path, outbox.model_dump_json(indent=1).encode())
        for message in list(outbox.unsent):
            body = f"{message.body}\n\nProject: {project.root}"
            outcomes = sending.send(titled(project, message.title), body, message.kind, message.taken_by)
            message.taken_by += [place for place, problem in outcomes.items() if not problem]
            if problems := "; ".join(filter(None, outcomes.values())):
                warn(f'The message "{message.title}" was not sent, and will be tried again: {problems}.')
            else:
                outbox.unsent.remove(message)
            write_atomically(path, outbox.model_dump_json(indent=1).encode())


@contextmanager
def _only_warning(warn: Say) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Its text is left out, as a library's might quote an address.
        warn(f"Notifications failed ({type(error).__name__}). The next run tries again.")


def tell_standing(project: Project, since: float, warn: Say) -> None:
    """Tells of whatever needs attention and is new. Close the warehouse first."""
    if sending.is_set():
        with _only_warning(warn):
            config = load_config(project)
            timeout = config.settings.warehouse.lock_timeout_seconds
            with open_for_writing(project, "notifications", timeout, warn) as db:
                found = messages.standing(ingest_settings(db, config), project.output, since)
            _post(project, found, warn, "run")


def tell_failure(project: Project, topic: Topic, error: str, warn: Say) -> None:
    if sending.is_set():
        with _only_warning(warn):
            _post(project, [messages.failure(topic, error)], warn)


def note_success(project: Project, topic: Topic, warn: Say) -> None:
    """After this, the same failure is a new event."""
    if sending.is_set():
        with _only_warning(warn):
            _post(project, [], warn, topic)
