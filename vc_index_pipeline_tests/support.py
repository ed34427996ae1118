"""A project folder for a test to fill, run and query."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path
from textwrap import dedent

import duckdb

from vc_index_pipeline.project import Project
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.stages.calculation import catch_up
from vc_index_pipeline.stages.ingestion import ingest_feeds
from vc_index_pipeline.warehouse.connection import open_for_writing

REPOSITORY = Path(__file__).parent.parent


def silent(message):
    pass


class Folder:
    def __init__(self, root):
        self.root = Path(root)
        self.root.mkdir(parents=True, exist_ok=True)
        self.project = Project.locate(root)

    def write(self, name, content):
        """Writes text (dedented), bytes or a frame as CSV. It looks a minute old, so no run waits for it."""
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if hasattr(content, "to_csv"):
            content = content.to_csv(index=False)
        path.write_bytes(content if isinstance(content, bytes) else dedent(content).lstrip("\n").encode())
        os.utime(path, (time.time() - 60,) * 2)
        return path

    def settings(self, text):
        return self.write("vc_index.toml", text)

    def copy(self, root):
        shutil.copytree(self.root, root, dirs_exist_ok=True)
        return Folder(root)

    @contextmanager
    def ingested(self, today=None):
        """Holds the warehouse, with the feeds taken in. Gives the inputs, the files read and the warnings."""
        config = load_config(self.project)
        with open_for_writing(
            self.project, "a test", config.settings.warehouse.lock_timeout_seconds, silent
        ) as db:
            yield ingest_feeds(db, self.project, config, silent, today)

    @contextmanager
    def inputs(self, today=None):
        with self.ingested(today) as ingested:
            yield ingested.inputs

    def update(self, *last):
        """Calculates without Dagster, and publishes nothing."""
        with self.inputs() as inputs:
            catch_up(inputs, silent, *last)
        return self

    def frame(self, sql, *parameters):
        with closing(duckdb.connect(self.project.warehouse, read_only=True)) as connection:
            return connection.execute(sql, parameters).df()

    def rows(self, sql, *parameters):
        with closing(duckdb.connect(self.project.warehouse, read_only=True)) as connection:
            return connection.execute(sql, parameters).fetchall()

    def command(self, *arguments):
        return [sys.executable, "-m", "vc_index_pipeline", *map(str, arguments), "--project", str(self.root)]

    def cli(self, *arguments, **options):
        """Runs `vc-index` as a process of its own, which takes seconds."""
        done = subprocess.run(
            self.command(*arguments), capture_output=True, text=True, timeout=300, **options
        )
        assert "Traceback" not in done.stderr, done.stderr
        return done


def chromium():
    """The browser's path, or None."""
    names = (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


CHROMIUM_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
