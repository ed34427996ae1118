"""Warns where a file that looks newer loses rows to an older one.

Of two files with the same key, the later in sort order wins. That is not always the one that was saved later:
`marks (1).csv` sorts before `marks.csv`, and `v10` before `v9`. Only names count here, since copying a
project changes the times of its files.
"""

import re
from collections.abc import Iterator
from datetime import date
from pathlib import PurePosixPath

from vc_index_pipeline.errors import Problem
from vc_index_pipeline.feeds.cells import dates
from vc_index_pipeline.feeds.discovery import is_fetched
from vc_index_pipeline.feeds.reading_log import MOST_SHOWN
from vc_index_pipeline.schemas.declaration import Feed
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.warehouse.database import Database

_NEWER = re.compile(
    r"(correct|fix|final|revis|amend|updat|restat|adjust)\w*|new|newer|latest|rev|redo|resent"
)
_OLDER = re.compile(r"old|older|orig|original|backup|bak|draft|prelim\w*|previous|prev|superseded|archived?")
_DATE = re.compile(
    r"(?<!\d)(?:\d{4}[-_. ]\d\d?[-_. ]\d\d?|\d\d?[-_. ]?(?:[a-z]{3,9}|(?<=\D)\d\d?(?=\D))[-_. ]?"
    r"(?:\d{4}|\d\d)|[a-z]{3,9}[-_. ]\d\d?,?[-_. ]\d{4}|\d{8})(?!\d)"
)
_MONTH = re.compile(r"(?<![a-z])([a-z]{3,9})[-_. ]?(\d{4})(?!\d)")


def _stem(path: str) -> str:
    """The path within the feed's folder, in lower case and without its extensions."""
    return re.sub(r"(\.[a-z]\w{1,6})+$", "", path.lower().split("/", 2)[-1])


def _days(stem: str) -> dict[str, date]:
    """The date in a name, under each order of day and month that it allows."""
    texts = [*_DATE.findall(stem), *(f"1 {month} {year}" for month, year in _MONTH.findall(stem))]
    return next((written.days for text in texts if (written := dates.parse(text))), {})


def looks_newer(name: str, other: str) -> bool:
    """Whether a person who saw the two paths would take the first for the later version."""
    stems = _stem(name), _stem(other)
    of_file, others = (re.findall(r"\d+|[^\W\d_]+", stem) for stem in stems)
    days, other_days = map(_days, stems)
    orders = [order for order in days if order in other_days]
    if any(days[order] != other_days[order] for order in orders):
        return any(days[order] > other_days[order] for order in orders)
    age = [
        any(map(_NEWER.fullmatch, words)) - any(map(_OLDER.fullmatch, words)) for words in (of_file, others)
    ]
    if age[0] != age[1]:
        return age[0] > age[1]
    for word, other_word in zip(of_file, others, strict=False):
        if word.isdecimal() and other_word.isdecimal() and int(word) != int(other_word):
            return int(word) > int(other_word)
        if word != other_word and not word.isdecimal():
            return of_file[:2] == ["copy", "of"] and of_file[2:] == others
    return len(of_file) > len(others)


def _losses(db: Database, feed: Feed) -> list[tuple[str, str, int, int]]:
    """Each file, a file that wins over it with other values, and the first and the number of such rows."""
    same_key = " and ".join(f'lost."{name}" is not distinct from won."{name}"' for name in feed.key)
    differs = " or ".join(f'lost."{name}" is distinct from won."{name}"' for name in feed.names)
    return db.rows(
        f"""select lost.source_file, won.source_file, min(lost.source_row), count(*)
            from raw.{feed.name} as lost join raw.{feed.name} as won on {same_key}
            where lost.superseded and not won.superseded and ({differs}) group by all order by all"""
    )


def file_order_warnings(db: Database) -> Iterator[Problem]:
    """These come from the stored rows, so every run repeats them until the files are put right."""
    for (name,) in db.rows("select distinct feed from meta.feed_files where rows_superseded > 0 order by 1"):
        losses = [
            (loser, winner, row, count)
            for loser, winner, row, count in _losses(db, FEEDS[name])
            if not is_fetched(loser) and not is_fetched(winner) and looks_newer(loser, winner)
        ]
        for at, (loser, winner, row, count) in enumerate(losses[:MOST_SHOWN], 1):
            path = PurePosixPath(winner)
            renamed = path.with_name(f"{path.stem}_2{''.join(PurePosixPath(loser).suffixes[-1:])}")
            more = f" {len(losses) - at:,} more files are like it." * (at == MOST_SHOWN < len(losses))
            cause = (
                f"looks newer than {winner}, but loses {count:,} row{'s' * (count > 1)} to it, since the "
                f"later name in sort order wins. To use this file's, rename it {renamed}. Otherwise remove "
                f"those rows from it.{more}"
            )
            yield Problem(loser, cause, row)
