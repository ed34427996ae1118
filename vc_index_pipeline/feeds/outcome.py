"""What one look at the feeds found: the files that were read, and everything that is wrong with them."""

from dataclasses import dataclass, field, replace
from datetime import date

from vc_index_pipeline.errors import InputError, Problem
from vc_index_pipeline.feeds.reading_log import ReadingLog

FEWEST_ALIKE = 4  # files from which on one message stands for all


@dataclass
class Ingestion:
    """What one look at the feeds found."""

    read: dict[str, int] = field(default_factory=dict)  # rows, by file
    removed: list[str] = field(default_factory=list)
    changed_from: dict[str, date] = field(default_factory=dict)  # the earliest date that differs, by feed
    warnings: list[Problem] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    logs: dict[str, ReadingLog] = field(default_factory=dict)  # of the files that were opened
    touched: dict[str, str] = field(default_factory=dict)  # by feed, a predicate for rows that may differ
    unsound: set[str] = field(default_factory=set)  # feeds of which some rows could not be read

    def refuse(self, feed: str, *problems: Problem) -> None:
        self.problems += problems
        if problems:
            self.unsound.add(feed)


def one_for_files_alike(messages: list[Problem]) -> list[Problem]:
    """Keeps the first of the messages that many files have in common, and names some of the other files."""
    alike: dict[str, list[Problem]] = {}
    for message in dict.fromkeys(messages):
        alike.setdefault(message.cause.replace(message.file.removeprefix("feeds/"), ""), []).append(message)
    kept: dict[Problem, Problem] = {}
    for first, *rest in alike.values():
        others = list(dict.fromkeys(message.file for message in rest if message.file != first.file))
        if len(others) < FEWEST_ALIKE - 1:
            kept |= {message: message for message in (first, *rest)}
        else:
            named = ", ".join(others[:3]) + ", ..." * (len(others) > 3)
            kept[first] = replace(
                first, cause=f"{first.cause} {len(others):,} more files are like it ({named})."
            )
    return [kept[message] for message in dict.fromkeys(messages) if message in kept]


class UnusableFeeds(InputError):
    """Carries what was understood of each file, beside the problems."""

    def __init__(self, ingestion: Ingestion) -> None:
        logs = ingestion.logs
        ingestion.problems = [
            logs[p.file].in_its_sheet(p) if p.file in logs else p for p in ingestion.problems
        ]
        super().__init__(*one_for_files_alike(sorted(ingestion.problems, key=lambda p: (p.file, p.row or 0))))
        self.ingestion = ingestion
