import csv
import socket
from contextlib import closing
from datetime import date

import pytest

from vc_index_pipeline.feeds.ingest import ingest
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.sources.caplight.fetch import Options, fetch
from vc_index_pipeline.warehouse.connection import open_for_writing
from vc_index_pipeline_tests.sources.caplight.server import KEY, Caplight, weekdays
from vc_index_pipeline_tests.support import silent

SETTINGS = """
calendar = { start = 2023-01-01, first_partition = 2024-01-02, end = 2025-12-31 }
arrival.settle_seconds = 0
pricing.process_variance = 0.0004
pricing.observation_variance = { caplight = 1e-12, zanbato = 0.0009 }
caplight.max_wait_seconds = 0
caplight.retries = 2
"""


@pytest.fixture(autouse=True)
def api(own_environment, monkeypatch, folder):
    """Two companies. Every test here is pointed at it, and can look up no host but loopback."""
    look_up = socket.getaddrinfo

    def loopback_only(host, *arguments, **options):
        if host != "127.0.0.1":
            pytest.fail(f"a test tried to reach {host}")
        return look_up(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    folder.settings(SETTINGS)
    with closing(Caplight()) as server:
        monkeypatch.setenv("CAPLIGHT_BASE_URL", server.url)
        monkeypatch.setenv("CAPLIGHT_API_KEY", KEY)
        for id_, name in (("a", "Anvil"), ("b", "Bellows")):
            server.add_company(id_, name)
            server.trade(id_, f"t-{id_}", "2024-02-05", 1_000_000)
            server.round(id_, f"r-{id_}", "2024-01-10", 3_000_000_000)
            for day in weekdays("2024-02-01", "2024-02-14"):
                server.price(id_, day, 10)
        yield server


class Fetcher:
    def __init__(self, folder):
        self.folder = folder

    def __call__(self, today="2024-02-14", **options):
        """Returns (new, corrected, withdrawn) by feed, for the feeds that changed."""
        self.result = fetch(self.folder.project, Options(**options), silent, date.fromisoformat(today))
        self.warnings = "\n".join(self.result.warnings)
        return {
            c.feed: (c.new, c.corrected, c.withdrawn)
            for c in self.result.changes
            if c.new or c.corrected or c.withdrawn
        }

    def set(self, line):
        self.folder.settings(f"{SETTINGS}{line}\n")

    def files(self):
        """Every file under feeds/ but the fetch's own memory."""
        paths = sorted(path for path in self.folder.project.feeds.rglob("*") if path.is_file())
        return {path: path.read_bytes() for path in paths if ".caplight" not in path.parts}

    def written(self, feed):
        paths = sorted((self.folder.project.feeds / feed).iterdir())
        return [row for path in paths for row in csv.DictReader(path.read_text().splitlines())]

    def rows(self, feed, columns, where="true"):
        """The rows in force, as a run reads them."""
        project = self.folder.project
        with open_for_writing(project, "a test", 1, silent) as db, db.transaction():
            ingest(db, project, load_config(project), silent)
            return db.rows(f"select {columns} from raw.{feed} where not superseded and {where} order by all")


@pytest.fixture
def fetcher(folder):
    return Fetcher(folder)
