"""Brings the `raw` schema in line with the files under `feeds/`, reading only those that changed."""

from vc_index_pipeline.errors import Problem
from vc_index_pipeline.feeds.arrival import wait_for_arrival
from vc_index_pipeline.feeds.checks.across_feeds import check_across_feeds
from vc_index_pipeline.feeds.discovery import discover
from vc_index_pipeline.feeds.layout.references import READ_FIRST, References
from vc_index_pipeline.feeds.outcome import Ingestion, UnusableFeeds, one_for_files_alike
from vc_index_pipeline.feeds.reading import read_file, read_splits_ahead
from vc_index_pipeline.feeds.source_layout import SPLIT_ADJUSTABLE
from vc_index_pipeline.feeds.stored_files import StoredFiles
from vc_index_pipeline.feeds.storing import Replacement
from vc_index_pipeline.project import Project
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.lock import Say

_LARGE_BYTES = 20_000_000


def ingest(db: Database, project: Project, config: Config, say: Say) -> Ingestion:
    """Stores all changes to the feeds' files, or stores none and raises an InputError with every problem."""
    # 1. Find the files, and wait for any that is still being written.
    found = discover(project)
    wait_for_arrival({file.name: file.path for file in found.files}, config.settings.arrival, say)
    result = Ingestion(problems=found.problems, warnings=found.warnings)
    result.unsound = set(FEEDS) if found.problems else set()
    with db.transaction():
        stored = StoredFiles(db, config, result)
        for name in dict.fromkeys([*READ_FIRST, *FEEDS]):
            feed, files = FEEDS[name], [file for file in found.files if file.feed.name == name]
            references, replacement = (
                References(db, config),
                Replacement(db, feed, stored.of_feed[name].keys()),
            )
            if name in SPLIT_ADJUSTABLE.values():
                read_splits_ahead(files, references)
            result.removed += replacement.keep_only(file.name for file in files)
            for file, content, layout, identity, log in stored.changed(feed, files, references):
                if len(content) > _LARGE_BYTES:
                    say(f"Reading {file.name} ({len(content) / 1e6:,.0f} MB)")

                # 2. Open each changed file, 3. lay it out, 4. convert its cells, and 5. check their units.
                rows = read_file(content, layout, references, log)
                result.logs[file.name] = log
                result.refuse(name, *log.problems)
                result.warnings += map(log.in_its_sheet, log.warnings)

                # 6. Store its rows in place of its earlier ones.
                replacement.remove(file.name)
                if rows is not None:
                    result.read[file.name] = len(rows)
                    replacement.add(file, rows, log, identity)
                del rows, content

            # 7. Check the feed's rows together, and put on record what has changed.
            if replacement.has_begun:
                result.problems += replacement.settle(config.settings.calendar)
                result.touched[name] = replacement.touched
                if earliest := replacement.finish(compare=not result.problems):
                    result.changed_from[name] = earliest

        # 8. Check the feeds against each other, and against the settings.
        for name in sorted(config.settings.sources.keys() - stored.used_sources):
            cause = f"sources.{name} matches no file under feeds/, so its settings are not used."
            result.warnings.append(Problem(project.settings_file.name, cause))
        check_across_feeds(db, project, config, result)
        result.warnings = one_for_files_alike(result.warnings)
        if result.problems:
            raise UnusableFeeds(result)
    return result
