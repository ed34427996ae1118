"""The baseline, as a process: `stock.py HOME DAYS` materializes 7 empty daily assets in one run.

The instance is persistent, with Dagster's default storage. The assets share one process, which is the
quickest way that Dagster offers.
"""

import sys
from datetime import date, timedelta
from pathlib import Path

import dagster as dg

FIRST = date(2014, 1, 1)


def main(home: Path, days: int) -> None:
    partitions = dg.DailyPartitionsDefinition(start_date=str(FIRST))

    def empty(number: int) -> dg.AssetsDefinition:
        @dg.asset(
            name=f"asset_{number}",
            deps=[f"asset_{number - 1}"] if number else [],
            partitions_def=partitions,
            backfill_policy=dg.BackfillPolicy.single_run(),
        )
        def nothing() -> None:
            pass

        return nothing

    home.mkdir(exist_ok=True)
    (home / "dagster.yaml").write_text("telemetry: {enabled: false}")
    with dg.DagsterInstance.from_config(str(home)) as instance:
        dg.materialize(
            [empty(number) for number in range(7)],
            instance=instance,
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            tags={
                "dagster/asset_partition_range_start": str(FIRST),
                "dagster/asset_partition_range_end": str(FIRST + timedelta(days=days - 1)),
            },
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
