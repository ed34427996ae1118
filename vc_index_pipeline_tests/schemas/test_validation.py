import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vc_index_pipeline.schemas.declaration import COMPANY, DATE, Column, Table
from vc_index_pipeline.schemas.validation import SchemaViolation, validate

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
