"""Brings every index's folder up to date with the ledger."""

from collections.abc import Set
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from itertools import chain, groupby, islice
from operator import itemgetter
from pathlib import Path

from vc_index_pipeline.publication.client_files import daily, pro_forma
from vc_index_pipeline.publication.client_files.folder import IndexFolder
from vc_index_pipeline.publication.file_days import Changes, IndexDay
from vc_index_pipeline.publication.indexes import rules_of
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse import models

_LEVEL_COLUMNS = "date,level,total_return,net_return,version,back_test"
_FILES_IN_MEMORY = 2_000


class _Folders(dict[str, IndexFolder]):
    """By index id. A folder is opened when it is first asked for."""

    def __init__(self, output: Path, rescan: bool) -> None:
        self._output, self._rescan = output, rescan

    def __missing__(self, index_id: str) -> IndexFolder:
        return self.setdefault(index_id, IndexFolder(self._output, index_id, self._rescan))

    def has(self, index_id: str, path: str) -> bool:
        return path in self[index_id].manifest

    def has_day(self, index_id: str, day: date | str) -> bool:
        return self.has(index_id, f"{day}/close.csv") and self.has(index_id, f"{day}/open.csv")


def write(
    inputs: Inputs, output: Path, changes: Changes, extra: Set[IndexDay] = frozenset(), rescan: bool = False
) -> list[Path]:
    """Issues the files that are missing since each launch, those of the `extra` days, and corrections.

    Returns the new files. The day before a new level is looked at again, as that level's actions may have
    come with its prices, after the opening file was sent.
    """
    simulated, folders = inputs.config.settings.simulated, _Folders(output, rescan)
    header = f"{_LEVEL_COLUMNS}{',data' * simulated}\r\n"
    span = {"start_date": date.min, "end_date": date.max}
    _, histories = models.rows(inputs.db, "client_levels", label=",simulated" * simulated, **span)

    def issued(days: Set[IndexDay]) -> set[IndexDay]:
        return {
            key for key in days if folders.has(key[0], f"{key[1]}/close.csv") and rules_of(inputs, key[0])
        }

    missing = {
        (index_id, date.fromisoformat(day))
        for index_id, _, live_days in histories
        for day in live_days or ()
        if not folders.has_day(index_id, day)
    } | {key for key in extra if not folders.has_day(*key)}
    days = {key for key in missing if rules_of(inputs, key[0])} | issued(
        changes.published | changes.recalculated
    )
    eves = {
        (index_id, inputs.calendar.before(day)) for index_id, day in changes.published | (missing - extra)
    }
    files = chain(
        daily.files(inputs, days, issued(changes.latest | eves), changes.held_from),
        pro_forma.files(inputs, folders.has, changes.held_from),
    )
    levels, new = {index_id: lines for index_id, lines, _ in histories}, list[Path]()

    def issue(of_index: list[tuple[str, str, bytes]]) -> list[Path]:
        return [
            path for index_id, name, content in of_index if (path := folders[index_id].issue(name, content))
        ]

    def finish(index_id: str) -> None:
        folders[index_id].finish((header + levels.get(index_id, "")).encode())

    # Writing is mostly waiting for the disk, so the folders are written side by side, each by one thread.
    with ThreadPoolExecutor() as pool:
        while batch := sorted(islice(files, _FILES_IN_MEMORY), key=itemgetter(0)):
            new += chain(*pool.map(issue, [list(group) for _, group in groupby(batch, itemgetter(0))]))
        list(pool.map(finish, sorted(levels.keys() | {i for i in folders if folders[i].manifest})))
    return new
