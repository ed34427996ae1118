import json
import os
import threading
import time
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer

import dagster as dg
import pytest

from vc_index_pipeline import build_definitions
from vc_index_pipeline.delivery import notifications
from vc_index_pipeline.publication import status
from vc_index_pipeline_tests.client import contents
from vc_index_pipeline_tests.two_companies import correct, publish, published_through, quotes, start

TOKEN = "s3cret-not-real"
TWO_INDEXES = '[indexes.second]\nprice = "evaluated"\n[holds]\nenabled = true\n'


class Inbox(HTTPServer):
    def __init__(self):
        self.messages, self.refusing = [], set()
        super().__init__(("127.0.0.1", 0), Receiver)

    def url(self, path):
        return f"json://me:{TOKEN}@127.0.0.1:{self.server_port}/{path}"

    def titles(self):
        """Those that have come since the last call."""
        self.taken, self.messages = self.messages, []
        return [message["title"].removeprefix("vc-index, project: ") for message in self.taken]


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if not (refused := self.path in self.server.refusing):
            self.server.messages.append(message | {"path": self.path})
        self.send_response(500 if refused else 200)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def inbox():
    with Inbox() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        os.environ.update(VC_INDEX_NOTIFY=server.url("first"), NO_PROXY="127.0.0.1", no_proxy="127.0.0.1")
        yield server
        server.shutdown()


def run(folder, warn=pytest.fail):
    started = time.time() - 0.05
    publish(folder)
    notifications.tell_standing(folder.project, started, warn)


def test_a_late_vendor_a_pro_forma_and_a_restatement_are_each_told_once(folder, inbox, monkeypatch):
    run(start(folder, "2024-06-12"))
    assert inbox.titles() == []

    for day in ("2024-06-13", "2024-06-14"):
        folder.write(f"feeds/vendor_prices/{day}.csv", quotes(day, vendors=["north"]))
        run(folder)
    assert inbox.titles() == ["Prices are late"]
    assert "2024-06-13 is waiting for prices from south" in inbox.taken[0]["message"]

    folder.write("feeds/vendor_prices/south.csv", quotes("2024-06-13", "2024-06-14", ["south"]))
    run(folder)
    assert inbox.titles() == ["A new pro forma is issued"]
    assert "pair, for the review effective 2024-06-24" in inbox.taken[0]["message"]

    correct(folder, "2024-04-02", 12)
    run(folder)
    assert inbox.titles() == ["Restatement 1 is proposed"]
    assert "by up to 500.00 bp" in inbox.taken[0]["message"]
    assert "vc-index restatements approve 1" in inbox.taken[0]["message"]

    monkeypatch.setattr(status, "due_day", lambda settings: date(2024, 6, 17))
    for _ in range(2):
        notifications.tell_standing(folder.project, time.time(), pytest.fail)
    assert inbox.titles() == ["Prices are late"]
    assert "Nothing has come in vendor_prices for 2024-06-17" in inbox.taken[0]["message"]


def test_a_message_is_tried_again_only_where_it_failed(folder, inbox, caplog):
    os.environ["VC_INDEX_NOTIFY"] = f"{inbox.url('first')}, {inbox.url('second')}"
    inbox.refusing, warnings = {"/second"}, []
    notifications.tell_failure(folder.project, "run", "The disk is full.", warnings.append)
    assert "will be tried again: address 2 of VC_INDEX_NOTIFY" in warnings[0]
    assert TOKEN not in f"{warnings} {caplog.text} {contents(folder.root)}"
    inbox.refusing = set()
    for _ in range(2):
        notifications.tell_failure(folder.project, "run", "The disk is full.", pytest.fail)
    assert [message["path"] for message in inbox.messages] == ["/first", "/second"]

    notifications.note_success(folder.project, "run", pytest.fail)
    notifications.tell_failure(folder.project, "run", "The disk is full.", pytest.fail)
    assert len(inbox.messages) == 4


@pytest.mark.parametrize(("kind", "markup"), [("html", "<b>"), ("markdown", "[a](b)"), ("text", "@everyone")])
def test_a_name_stays_text(folder, inbox, kind, markup):
    os.environ["VC_INDEX_NOTIFY"] = inbox.url(f"first?format={kind}")
    notifications.tell_failure(folder.project, "run", "Acme <b> [a](b) @everyone <!channel>", pytest.fail)
    (message,) = inbox.messages
    assert "Acme" in message["message"]
    assert markup not in message["message"]
    assert "<!channel>" not in message["message"]


def test_the_test_message(folder, inbox, vc_index):
    assert vc_index(folder, "notify")[0] == 0
    assert inbox.titles() == ["A test message"]
    os.environ["VC_INDEX_NOTIFY"] = f"nonsense://{TOKEN}"
    code, _, error = vc_index(folder, "notify")
    assert (code, "not a URL that Apprise knows" in error, TOKEN in error) == (1, True, False)
    del os.environ["VC_INDEX_NOTIFY"]
    assert vc_index(folder, "notify")[0] == 2


def in_dagster(folder):
    job = build_definitions(folder.root).resolve_job_def("calculate_indexes")
    return job.execute_in_process(partition_key="2024-04-09", raise_on_error=False).success


@pytest.mark.slow
@pytest.mark.parametrize("under_dagster", [False, True])
def test_a_hold_a_failed_delivery_and_a_failed_run(folder, inbox, vc_index, under_dagster):
    def succeeds():
        return in_dagster(folder) if under_dagster else vc_index(folder, "run")[0] == 0

    publish(start(folder, settings=f'{TWO_INDEXES}[publication]\ndeliver_to = "remote"'))
    folder.write("feeds/vendor_prices/1.csv", quotes("2024-04-08"))
    folder.write("feeds/vendor_prices/2.csv", quotes("2024-04-09", a=1000))
    assert not succeeds()
    assert inbox.titles() == ["Levels are on hold"]
    assert all(text in inbox.taken[0]["message"] for text in ("pair, second", "holds release 1"))
    assert published_through(folder) == "2024-04-08"
    assert (folder.root / "remote/pair/2024-04-08/close.csv").exists()

    start(folder, settings=f'{TWO_INDEXES}[publication]\ndeliver_to = "vc_index.toml"')
    assert not succeeds()
    assert inbox.titles() == ["The delivery failed"]

    folder.write("feeds/vendor_prices/2.csv", quotes("2024-04-09", a="ten"))
    assert not succeeds()
    assert inbox.titles() == ["The run failed"]
    assert "2.csv" in inbox.taken[0]["message"]
    assert not [name for name, data in contents(folder.root).items() if TOKEN.encode() in data]


@pytest.mark.slow
def test_the_sensor_tells_of_a_run_whose_process_died(folder, inbox):
    sensor = build_definitions(start(folder).root).resolve_sensor_def("failed_runs")
    died = dg.DagsterEvent("PIPELINE_FAILURE", "calculate_indexes", message="Its process died.")
    with dg.DagsterInstance.ephemeral() as instance:
        run = instance.add_run(dg.DagsterRun("calculate_indexes"))
        sensor(dg.build_run_status_sensor_context(sensor.name, died, instance, run).for_run_failure())
    assert inbox.titles() == ["The run failed"]
    assert "Its process died." in inbox.taken[0]["message"]


def test_an_index_that_stops_is_told_once(folder, inbox):
    start(folder, settings="weighting.cap = 0.1")  # Two members cannot be a tenth each.
    run(folder)
    notifications.tell_standing(folder.project, time.time(), pytest.fail)
    assert inbox.titles() == ["The run failed for an index"]
    assert "pair has stopped at 2024-03-15" in inbox.taken[0]["message"]
