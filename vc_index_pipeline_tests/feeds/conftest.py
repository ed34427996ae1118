from contextlib import closing

import duckdb
import pytest

from vc_index_pipeline.warehouse.database import Database
from vc_index_pipeline.warehouse.format import bring_to_current
from vc_index_pipeline_tests.feeds.desk import Desk


@pytest.fixture(scope="session")
def empty_warehouse():
    with closing(duckdb.connect()) as connection:
        db = Database(connection)
        bring_to_current(db)
        db.execute(
            "insert into calendar values ('1990-01-01', '1990-01-02', 0), ('2050-12-30', '2050-12-30', 1)"
        )
        yield db


@pytest.fixture
def desk(folder, empty_warehouse):
    desk = Desk(folder, empty_warehouse)
    yield desk
    desk.empty_warehouse()
