"""The real Dagster UI, served by `vc-index ui`, and the requests that its pages send."""

import socket
import subprocess
import time
from contextlib import contextmanager

import requests

PATIENCE = 300  # Dagster looks at a backfill every 30 seconds, and no setting changes that.
_ENTRIES = """metadataEntries { label ... on TextMetadataEntry { text } ... on IntMetadataEntry { intValue }
    ... on MarkdownMetadataEntry { mdStr } ... on TableMetadataEntry { table { records } } }"""
_LAUNCHED = "__typename ... on LaunchRunSuccess { run { id } } ... on Error { message }"


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.5)


class UI:
    def __init__(self, port, log):
        self.home, self.log, self.web = f"http://127.0.0.1:{port}", log, requests.Session()
        self.web.trust_env = False

    def ask(self, query, **variables):
        request = {"query": query, "variables": variables}
        reply = self.web.post(f"{self.home}/graphql", json=request, timeout=PATIENCE).json()
        assert "errors" not in reply, reply
        return next(iter(reply["data"].values()))

    def runs(self):
        """Every run, oldest first."""
        return self.ask("{ runsOrError { ... on Runs { results { id status jobName } } } }")["results"][::-1]

    def start(self, job, tags=None, ops=None):
        params = {
            "selector": {
                "repositoryLocationName": "vc_index",
                "repositoryName": "__repository__",
                "jobName": job,
            },
            "runConfigData": {"ops": ops or {}},
            "executionMetadata": {"tags": [{"key": k, "value": v} for k, v in (tags or {}).items()]},
        }
        query = f"mutation($p: ExecutionParams!) {{ launchRun(executionParams: $p) {{ {_LAUNCHED} }} }}"
        return self.ask(query, p=params)

    def finished(self, launched):
        """The run's id and its final status."""
        assert "run" in launched, launched

        def status():
            return next(run["status"] for run in self.runs() if run["id"] == launched["run"]["id"])

        until(lambda: status() in ("SUCCESS", "FAILURE"))
        return launched["run"]["id"], status()

    def run_day(self, day):
        return self.finished(self.start("calculate_indexes", {"dagster/partition": str(day)}))

    def re_execute_from_failure(self, run_id):
        query = f"""mutation($id: String!) {{ launchRunReexecution(
            reexecutionParams: {{parentRunId: $id, strategy: FROM_FAILURE}}) {{ {_LAUNCHED} }} }}"""
        return self.finished(self.ask(query, id=run_id))

    def messages(self, run_id, step):
        query = """query($id: ID!) { logsForRun(runId: $id) { ... on EventConnection { events {
            ... on LogMessageEvent { stepKey message } } } } }"""
        events = self.ask(query, id=run_id)["events"]
        return "\n".join(event["message"] for event in events if event.get("stepKey") == step)

    def asset(self, name, fields):
        query = f"query($key: [String!]!) {{ assetNodes(assetKeys: [{{path: $key}}]) {{ {fields} }} }}"
        return self.ask(query, key=[name])[0]

    def metadata(self, name, partition=None):
        """Of the latest materialization, by label."""
        partitions = f', partitions: ["{partition}"]' if partition else ""
        found = self.asset(name, f"assetMaterializations(limit: 1{partitions}) {{ {_ENTRIES} }}")
        entries = found["assetMaterializations"][0]["metadataEntries"]
        return {entry.pop("label"): next(iter(entry.values()), None) for entry in entries}

    def failed_days(self, name):
        return self.asset(name, "partitionStats { numFailed }")["partitionStats"]["numFailed"]

    def checks(self, name):
        """Each check's status, as it is shown beside the asset."""
        fields = "... on AssetChecks { checks { name executionForLatestMaterialization { status } } }"
        found = self.asset(name, f"assetChecksOrError {{ {fields} }}")["assetChecksOrError"]["checks"]
        return {c["name"]: (c["executionForLatestMaterialization"] or {}).get("status") for c in found}


@contextmanager
def serving(folder):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    log = folder.root / "ui.log"
    with log.open("w") as output:
        server = subprocess.Popen(folder.command("ui", "--port", port), stdout=output, stderr=output)
    try:
        until(lambda: "Serving dagster-webserver" in log.read_text() or server.poll() is not None)
        assert server.poll() is None, log.read_text()
        yield UI(port, log)
    finally:
        server.terminate()
        server.wait(PATIENCE)
