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
