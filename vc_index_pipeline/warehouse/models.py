"""Runs the SQL models in `dbt_like_sql/`.

`{{ ref('x') }}` is the table x if it is stored, else the model x as a subquery. `{{ source('raw', 'x') }}`
is a feed's raw table. `{{ var('x') }}` is a bound parameter, so no value is ever spliced into SQL.
"""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from vc_index_pipeline.project import bundled
from vc_index_pipeline.schemas.catalog import TABLES
from vc_index_pipeline.warehouse.database import Database

_REF = re.compile(r"\{\{ ref\('(\w+)'\) \}\}")
_SOURCE = re.compile(r"\{\{ source\('(\w+)', '(\w+)'\) \}\}")
_VAR = re.compile(r"\{\{ var\('(\w+)'\) \}\}")


@cache
def model_texts() -> dict[str, str]:
    paths = sorted(bundled("dbt_like_sql").glob("*/*.sql"))
    return {path.stem: path.read_text(encoding="utf-8") for path in paths}


@cache
def compiled(model: str) -> str:
    text = _VAR.sub(r"$\1", _SOURCE.sub(r"\1.\2", model_texts()[model]))
    return _REF.sub(lambda ref: ref[1] if ref[1] in TABLES else f"(\n{compiled(ref[1])})", text)


def lineage(models: Iterable[str]) -> tuple[set[str], set[str]]:
    """The models that these are built from, themselves included, and the tables that they read."""
    used, tables = set(models), set()
    for model in list(used):
        text = model_texts()[model]
        refs = set(_REF.findall(text))
        inner_models, inner_tables = lineage(refs - TABLES.keys())
        used |= inner_models
        tables |= inner_tables | (refs & TABLES.keys()) | {".".join(s) for s in _SOURCE.findall(text)}
    return used, tables


def bound(sql: str, variables: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The SQL, with the variables that it uses."""
    return sql, {name: variables[name] for name in set(re.findall(r"\$([a-z_]\w*)", sql))}


def query(db: Database, model: str, **variables: Any) -> pd.DataFrame:
    """Runs a model. Variables that it does not use are ignored."""
    return db.frame(*bound(compiled(model), variables))


def rows(db: Database, model: str, **variables: Any) -> tuple[list[str], list[tuple[Any, ...]]]:
    """Like `query`, as column names and tuples."""
    result = db.execute(*bound(compiled(model), variables))
    return [column[0] for column in result.description], result.fetchall()


def export(db: Database, model: str, path: Path, select: str, **variables: Any) -> None:
    """Writes the columns `select` of a model as CSV."""
    sql, values = bound(compiled(model), variables)
    options = "format csv, header, new_line '\\r\\n', use_tmp_file false"
    db.execute(f"copy (select {select} from ({sql})) to $path ({options})", values | {"path": str(path)})
