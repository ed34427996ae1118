"""Which indexes the feeds allow."""

import duckdb
import pytest

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.stages.availability import available_indexes
from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline_tests.stages.markets import write

FINTECH = """
[indexes.fintech_10]
price = "evaluated"
eligibility.sectors = ["Fintech"]
selection = { rank_by = ["post_money"], count = 10 }
weighting = { by = "post_money", cap = 0.15 }
"""
PRICES = "2024-02-29,A,caplight,10  2024-02-29,B,zanbato,20"


def availability(folder):
    with duckdb.connect(folder.update().project.warehouse, read_only=True) as connection:
        return available_indexes(Database(connection), load_config(folder.project))


def test_a_built_in_index_without_its_feeds_is_skipped(tmp_path):
    skipped = availability(write(tmp_path, "[indexes.everything]", vendor_prices=PRICES)).skipped
    assert skipped["unicorn_20"] == "needs the funding_rounds and market_activity feeds"
    assert skipped["venture_20"] == "needs the market_activity feed"


def test_a_users_index_without_its_feeds_is_an_error(tmp_path):
    with pytest.raises(InputError, match="fintech_10: needs the companies and funding_rounds feeds"):
        write(tmp_path, FINTECH, vendor_prices=PRICES).update()


def test_a_mistyped_sector_is_an_error(tmp_path):
    settings = '[indexes.mine]\neligibility.sectors = ["Fintec"]'
    with pytest.raises(InputError, match=r"no company has the sector 'Fintec'. Did you mean 'Fintech'\?"):
        write(tmp_path, settings, vendor_prices=PRICES, companies="A,A,Fintech B,B,AI").update()


def test_companies_that_escape_a_limit_for_lack_of_a_sector_are_named(tmp_path):
    settings = '[indexes.mine]\nweighting.groups.each = { by = "sector", max = 0.6 }'
    found = availability(write(tmp_path, settings, vendor_prices=PRICES, companies="A,A,Fintech B,B"))
    assert "1 of 2 in companies have no sector, such as 'B'" in str(found.warnings)
    with pytest.raises(InputError, match="2 of 2 in companies have no sector"):
        write(tmp_path, settings, vendor_prices=PRICES, companies="A,A B,B").update()
