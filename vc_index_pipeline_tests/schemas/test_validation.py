import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vc_index_pipeline.schemas.declaration import COMPANY, DATE, Audit, Column, Table
from vc_index_pipeline.schemas.validation import SchemaViolation, schema_for, validate

NUMBER = Column("number", "integer", "")
TABLE = Table("things", "", ("date", "company_id", "number"), (DATE, COMPANY, NUMBER))
DAYS = st.sampled_from(["1999-01-04", "2024-01-02", "2024-01-03", "2024-01-05"])


@settings(max_examples=80)
@given(
    st.lists(st.tuples(DAYS, st.sampled_from("ABC"), st.integers(-1, 2)), min_size=1, max_size=9),
    st.booleans(),
)
def test_a_key_passes_exactly_when_no_two_rows_share_it(keys, categorical):
    kinds = {"date": "datetime64[s]", "company_id": "category" if categorical else "str"}
    rows = pd.DataFrame(keys, columns=TABLE.names).astype(kinds)
    if len(set(keys)) == len(keys):
        assert validate(TABLE, rows) is None
    else:
        with pytest.raises(SchemaViolation, match="key is unique") as caught:
            validate(TABLE, rows)
        assert len(caught.value.offending) == sum(keys.count(key) > 1 for key in keys)


def test_a_missing_column_is_named():
    with pytest.raises(SchemaViolation, match="number"):
        validate(TABLE, pd.DataFrame({"date": pd.to_datetime(["2024-01-02"]), "company_id": "A"}))


MEASURES = Table(
    "measures",
    "",
    ("number",),
    (
        NUMBER,
        Column("price", "number", "", "positive"),
        Column("volume", "number", "", "non_negative", nullable=True),
        Column("weight", "number", "", "fraction"),
        Column("side", "text", "", choices=("bid", "ask"), nullable=True),
        Column("listed", "boolean", ""),
        DATE,
    ),
    (Audit("weight is below price", lambda rows: ~(rows["weight"] > rows["price"])),),
)


def measures(**changes):
    good = {
        "number": [1, 2],
        "price": [3.0, 4.0],
        "volume": [0.0, None],
        "weight": [0.0, 1.0],
        "side": ["bid", None],
        "listed": [True, False],
        "date": pd.to_datetime(["2024-01-02", "2024-01-03"]),
    }
    return pd.DataFrame(good | changes)


@pytest.mark.parametrize(
    "changes", [{}, {"side": pd.Categorical(["ask", None])}, {"side": [None, None], "volume": [math.nan] * 2}]
)
def test_good_rows_pass(changes):
    assert len(schema_for(MEASURES).validate(measures(**changes))) == 2


@pytest.mark.parametrize(
    ("changes", "check"),
    [
        ({"number": [1.5, 2]}, "is whole"),
        ({"price": [0.0, 4.0]}, "greater_than(0)"),
        ({"price": [3.0, math.inf]}, "is finite"),
        ({"price": [3.0, None]}, "not_nullable"),
        ({"volume": [-1e-300, None]}, "greater_than_or_equal_to(0)"),
        ({"volume": ["1", None]}, "is number"),
        ({"weight": [0.0, 1.001]}, "in_range(0, 1)"),
        ({"weight": [-0.001, 1.0]}, "in_range(0, 1)"),
        ({"side": ["offer", None]}, "isin(('bid', 'ask'))"),
        ({"side": pd.Categorical([None, "offer"])}, "isin(('bid', 'ask'))"),
        ({"listed": [1, 0]}, "is boolean"),
        ({"date": [20240102, 20240103]}, "is date"),
        ({"date": pd.to_datetime(["2024-01-02", None])}, "not_nullable"),
        ({"price": [3.0, 0.5]}, "weight is below price"),
        ({"spare": [1, 2]}, "column_in_schema"),
    ],
)
def test_each_kind_of_fault_is_refused_by_name(changes, check):
    with pytest.raises(SchemaViolation) as caught:
        validate(MEASURES, measures(**changes))
    assert check in set(caught.value.offending["failed_check"])
