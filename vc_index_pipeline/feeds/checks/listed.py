"""References between the feeds about listed securities."""

from collections.abc import Iterator

from vc_index_pipeline.errors import Problem
from vc_index_pipeline.warehouse.database import Database


def listed_problems(db: Database) -> Iterator[Problem]:
    for feed in ("listed_prices", "listed_actions"):
        unknown = db.rows(
            f"""select min((source_file, source_row)) as place, security_id from raw.{feed}
                anti join raw.listed_securities using (security_id)
                where not superseded group by security_id order by place limit 10"""
        )
        for (file, row), security in unknown:
            yield Problem(
                file, f"unknown security {security!r}. Correct it, or add it to listed_securities.", row
            )


_DOUBTFUL = (
    (
        "listed_securities",
        "pe_investments > total_investments",
        "pe_investments is above total_investments, which makes a purity above 100%.",
    ),
    (
        "listed_actions",
        "action in ('special_dividend', 'spin_off') and amount is null",
        "a distribution without an amount adjusts no price.",
    ),
)


def listed_warnings(db: Database) -> Iterator[Problem]:
    """Rows that are valid, but probably not what their author meant: the first of each kind."""
    for feed, doubtful, cause in _DOUBTFUL:
        for file, row, count in db.rows(
            f"""select source_file, source_row, count(*) over () from raw.{feed}
                where {doubtful} and not superseded order by source_file, source_row limit 1"""
        ):
            yield Problem(file, cause + (f" There are {count:,} such rows." if count > 1 else ""), row)
