"""What the tables of holds say: the moves that broke a rule, and the days that they keep back."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from vc_index_pipeline.publication.indexes import progress, rulebook_id
from vc_index_pipeline.stages.stage import Inputs
from vc_index_pipeline.warehouse.database import Database

_IN_WORDS = {
    "member": "{company_id} moved by a factor of {factor:.4g}, which moves the level by {size}",
    "reports": "the reports on {company_id} moved by a factor of {factor:.4g}, which would move the level "
    "by {size} once its filtered price has followed",
    "step": "a step of {size} from the published series, beyond the day's return",
    "silence": "{vendor} has stopped delivering, and its last prices still count",
    "few_rows": "{vendor} delivered {factor:.0%} of its usual rows",
    "repeated": "every price from {vendor} is unchanged",
    "shifted": "the prices from {vendor} moved {factor:.4g} times as far as the other vendors'",
    "market_cap": "the market cap of {company_id} is {factor:.4g} times that at the previous review",
    "post_money": "the post-money of {company_id} is {factor:.4g} times that at the previous review",
}


class Move(NamedTuple):
    """A move that breaks a rule. Its fields are those of the table `hold_moves`."""

    index_id: str
    date: date
    rule: str
    company_id: str | None = None
    factor: float | None = None
    basis_points: float = 0.0
    level: float = 0.0
    vendor: str | None = None

    def __str__(self) -> str:
        if self.rule != "level":
            return _IN_WORDS[self.rule].format(**self._asdict(), size=f"{self.basis_points:+,.0f} bp")
        member = (
            "" if self.factor is None else f", as {self.company_id} moved by a factor of {self.factor:.4g}"
        )
        return f"the level moved by {self.basis_points / 100:+,.1f}%{member}"

    @property
    def figures(self) -> "Move":
        """What a release covers. That of an outage covers it whatever the level is."""
        return self._replace(basis_points=0.0, level=0.0) if self.rule == "silence" else self


def moves_by_hold(db: Database, status: str) -> dict[int, frozenset[Move]]:
    """The moves of the open holds, or those that the released ones still cover."""
    figures = ", ".join(f"hold_moves.{name}" for name in Move._fields)
    sql = f"""select hold_id, {figures} from hold_moves join holds using (hold_id)
              where status = ? and spent_at is null"""
    found = defaultdict(set)
    for number, *move in db.rows(sql, [status]):
        found[number].add(Move(*move))
    return {number: frozenset(moves) for number, moves in found.items()}


def held_from(inputs: Inputs) -> dict[str, date]:
    """The first day of each index that may not be published. A vintage is not launched from a held day."""
    held = {move.index_id: move.date for moves in moves_by_hold(inputs.db, "open").values() for move in moves}
    for index_id, index in progress(inputs).items() if held else ():
        parent_held_from = held.get(rulebook_id(inputs, index_id), date.max)
        if index.calculated_from and index.calculated_from >= parent_held_from:
            held[index_id] = index.calculated_from
    return held
