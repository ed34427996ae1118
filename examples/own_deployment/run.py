"""`make own-deployment`: runs a copy of this example on real servers, shows the result, and stops them."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import dagster as dg
import exchange_calendars
import pandas as pd
import sqlalchemy

from examples.own_deployment import servers

EXCHANGES = {"us": "XNYS", "uk": "XLON"}
PATIENCE_SECONDS = 900


def recent_days(project: str) -> list[date]:
    """The exchange's last five business days that have closed in every time zone."""
    sessions = exchange_calendars.get_calendar(EXCHANGES[project]).sessions
    return [day for day in sessions.date if day < date.today() - timedelta(days=1)][-5:]


@dataclass
class Deployment:
    """A copy of the example with its servers. Whatever it starts is stopped when its block ends."""

    folder: Path
    environment: dict[str, str]
    days: dict[str, list[date]]  # each project's first partitions
    stack: ExitStack

    def _start(self, name: str, *arguments: str) -> subprocess.Popen:
        command, log = [sys.executable, "-m", *arguments], self.folder / f"{name}.log"
        return self.stack.enter_context(servers.running(command, log, cwd=self.folder, env=self.environment))

    def start_worker(self, name: str) -> subprocess.Popen:
        options = ["--concurrency=1", f"--hostname={name}", "--without-mingle", "--without-gossip"]
        return self._start(name, "celery", "--app=dagster_celery.app", "worker", *options)

    def launch(self, project: str) -> subprocess.Popen:
        """Starts one run over the project's days. The process plans the steps, and the workers run them."""
        tags = {
            "dagster/asset_partition_range_start": str(self.days[project][0]),
            "dagster/asset_partition_range_end": str(self.days[project][-1]),
        }
        job = ["-m", "team.definitions", "-j", f"deliver_and_publish_{project}", "--tags", json.dumps(tags)]
        return self._start(f"run_{project}", "dagster", "job", "execute", *job)

    def database(self, variable: str) -> sqlalchemy.Engine:
        return sqlalchemy.create_engine(self.environment[variable], poolclass=sqlalchemy.NullPool)

    def instance(self) -> dg.DagsterInstance:
        storage = {"postgres": {"postgres_url": self.environment["DAGSTER_POSTGRES_URL"]}}
        return dg.DagsterInstance.local_temp(str(self.folder), overrides={"storage": storage})

    def logs(self) -> str:
        return "\n".join(f"{log.name}:\n{log.read_text()[-4000:]}" for log in self.folder.glob("*.log"))


@contextmanager
def deployed() -> Iterator[Deployment]:
    """Copies the example to a scratch folder, with partitions from a week ago, and starts its servers."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="own-deployment-")))
        shutil.copytree(Path(__file__).parent, folder, dirs_exist_ok=True)
        days = {project: recent_days(project) for project in EXCHANGES}
        for project, (first, *_) in days.items():
            file = folder / "projects" / project / "vc_index.toml"
            file.write_text(re.sub(r"(?m)^(first_partition =).*", rf"\1 {first}", file.read_text()))
        storage, levels = stack.enter_context(servers.postgres("dagster", "levels"))
        broker = stack.enter_context(servers.redis())
        environment = os.environ | {
            "DAGSTER_HOME": str(folder),
            "DAGSTER_EVENT_BATCH_SIZE": "5000",
            "DAGSTER_POSTGRES_URL": storage,
            "LEVELS_POSTGRES_URL": levels,
            "CELERY_BROKER_URL": broker,
            "CELERY_RESULT_BACKEND": broker,
        }
        deployment = Deployment(folder, environment, days, stack)
        deployment.instance().dispose()  # This creates Dagster's tables, before two runs could race to.
        yield deployment


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped then too
    with deployed() as deployment:
        print(f"PostgreSQL and Redis are up. Running two projects on two workers, in {deployment.folder}.")
        for name in ("worker_1", "worker_2"):
            deployment.start_worker(name)
        runs = [deployment.launch(project) for project in EXCHANGES]
        try:
            failed = any(run.wait(PATIENCE_SECONDS) for run in runs)
        except subprocess.TimeoutExpired:
            failed = True
        if failed:
            sys.exit(f"{deployment.logs()}\nA run did not succeed. The ends of the logs are above.")
        levels = pd.read_sql("select * from latest_levels", deployment.database("LEVELS_POSTGRES_URL"))
        print(f"\nPostgreSQL holds {len(levels)} published levels, of simulated data. The latest:\n")
        print(
            levels.pivot(index="date", columns=["project", "index_id"], values="level").sort_index().tail(6)
        )
    print("\nThe servers are stopped, and the folder is removed.")


if __name__ == "__main__":
    try:
        main()
    except servers.ServerError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Interrupted. The servers are stopped.")
