"""References between the feeds about listed securities."""

from collections.abc import Iterator

from vc_index_pipeline.errors import Problem
from vc_index_pipeline.feeds.reading_log import MOST_SHOWN
from vc_index_pipeline.methodology.rules.markets import LISTED
from vc_index_pipeline.settings.model import Config
from vc_index_pipeline.warehouse import models
from vc_index_pipeline.warehouse.database import Database


def listed_problems(db: Database) -> Iterator[Problem]:
    """Prices and actions must be those of a known security."""
    for _, security, (file, row) in models.rows(db, "check_unknown_securities")[1][:MOST_SHOWN]:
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


def volume_warnings(db: Database, config: Config) -> Iterator[Problem]:
    """Warns of securities without a volume, if an index that is calculated uses their traded value."""
    calculated = [config.rulebooks.get(index_id) for (index_id,) in db.rows("select index_id from indexes")]
    versions = [one for rules in calculated if rules and rules.market is LISTED for one in rules.versions]
    if not any(
        v.listed.adtv_above is not None or v.listed.one_class or v.weighting.liquidity for v in versions
    ):
        return
    if unsized := models.rows(db, "check_securities_without_volume")[1]:
        (security, file), others = unsized[0], f" and {len(unsized) - 1:,} more" * (len(unsized) > 1)
        yield Problem(file, f"there is no volume for {security!r}{others}, so their traded value is unknown.")


def listed_warnings(db: Database) -> Iterator[Problem]:
    """Rows that are valid, but probably not what their author meant: the first of each kind."""
    for feed, doubtful, cause in _DOUBTFUL:
        for file, row, count in db.rows(
            f"""select source_file, source_row, count(*) over () from raw.{feed}
                where {doubtful} and not superseded order by source_file, source_row limit 1"""
        ):
            yield Problem(file, cause + (f" There are {count:,} such rows." if count > 1 else ""), row)
