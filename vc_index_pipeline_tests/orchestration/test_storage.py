"""Our event storage gives the stock storage's answers, and the product is right on either."""

import dagster as dg

from vc_index_pipeline.orchestration.storage import BulkEventStorage
from vc_index_pipeline_tests.dagster_state import instance_of, partition_status
from vc_index_pipeline_tests.support import Folder
from vc_index_pipeline_tests.two_companies import business_days, quotes, start

DAYS = business_days("2024-03-15", "2024-03-21")
ASSETS = ("raw_feeds", "index_levels", "published_levels")


def answers(folder, vc_index):
    start(folder, settings="[calendar]\nfirst_partition = 2024-03-15").write(
        "feeds/vendor_prices.csv", quotes("2024-02-29") + quotes("2024-03-01", "2024-03-19", a=11)[29:]
    )
    assert vc_index(folder, "run")[0] == 0
    (folder.root / "output").rename(folder.root / "moved")
    (folder.root / "output").write_text("a file, where the folder should be")
    assert vc_index(folder, "run", "--from", "2024-03-18")[0] == 1
    found = {"status": {asset: partition_status(folder, asset, DAYS) for asset in ASSETS}}
    with instance_of(folder) as instance:
        found["bulk"] = isinstance(instance.event_log_storage, BulkEventStorage)
        for asset in ASSETS:
            records = instance.fetch_materializations(dg.AssetKey(asset), 100, ascending=True).records
            varying = ("seconds", "files")
            found[asset] = [
                (
                    r.partition_key,
                    {k: v for k, v in r.asset_materialization.metadata.items() if k not in varying},
                )
                for r in records
            ]
            latest = instance.get_latest_materialization_event(dg.AssetKey(asset))
            found[asset, "latest"] = latest.asset_materialization.partition
            key = dg.AssetCheckKey(
                dg.AssetKey(asset), f"{asset.replace('raw_feeds', 'reported_prices')}_schema"
            )
            found[asset, "check"] = instance.get_latest_asset_check_evaluation_record(key).status
    return found


def test_bulk_and_stock_storage_agree(tmp_path, vc_index):
    stock = Folder(tmp_path / "stock")
    stock.write(".dagster/dagster.yaml", "telemetry: {enabled: false}")
    ours, theirs = answers(Folder(tmp_path / "ours"), vc_index), answers(stock, vc_index)
    assert (ours.pop("bulk"), theirs.pop("bulk")) == (True, False)
    assert ours == theirs
    assert ours["status"]["published_levels"] == ["MATERIALIZED"] + ["FAILED"] * 2 + [None] * 2
    assert dict(ours["index_levels"])["2024-03-15"]["pair"] == dg.MetadataValue.float(1000.0)
