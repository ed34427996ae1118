"""Whatever happens in whatever order, the ledger, the files and `verify` agree."""

import hashlib
import json
import random
from collections import Counter
from functools import partial

import pandas as pd
import pytest

from vc_index_pipeline.publication import decisions
from vc_index_pipeline.publication.verification import verify
from vc_index_pipeline_tests.support import silent
from vc_index_pipeline_tests.two_companies import HEADER, business_days, publish, quotes, start

MORE = """
[indexes.twin]
extends = "pair"
base_level = 500
[indexes.net]
underlying = "pair"
decrement = { rate = 0.05 }
[holds]
enabled = true
"""
DAYS = business_days("2024-03-15", "2024-06-14")
SERIES = ["level", "total_return", "net_return"]


class Walk:
    def __init__(self, folder, seed):
        self.folder, self.random, self.today, self.price = folder, random.Random(seed), 5, 10.0
        self.errors, self.ledger, self.issued, self.made = [], set(), {}, Counter()
        publish(start(folder, DAYS[self.today], MORE))

    def new_day(self):
        self.today += 1
        self.price = round(self.price * self.random.uniform(0.97, 1.03), 2)
        self.folder.write(
            f"feeds/vendor_prices/{DAYS[self.today]}.csv", quotes(DAYS[self.today], a=self.price)
        )

    def _misprice(self, day, factor):
        row = f"{HEADER}{DAYS[day]},north,A,{self.price * factor:.2f}\n"
        self.errors.append(self.folder.write(f"feeds/vendor_prices/z_{self.today:02}_{day:02}.csv", row))

    def typo(self):
        self._misprice(self.today, 10)

    def recent_correction(self):
        self._misprice(self.today - self.random.randrange(3), self.random.uniform(0.9, 1.1))

    def old_correction(self):
        """One of the first day changes the units, and so every later level."""
        self._misprice(self.random.choice([0, 0, self.today - 4]), self.random.uniform(0.7, 1.3))

    def mend(self):
        self.errors.pop().unlink(missing_ok=True)

    def _decide(self, decide, *arguments, **options):
        with self.folder.inputs() as inputs:
            decision = decide(
                inputs, self.folder.project.output, *arguments, "agreed", "Ann", silent, **options
            )
        assert decision.took_effect

    def step(self):
        holds = self.folder.rows("select min(hold_id) from holds where status = 'open' having count(*) > 0")
        undecided = self.folder.rows(
            """select distinct restatement_id, index_id from restatement_levels
               join restatements using (restatement_id) anti join restatement_decisions
               using (restatement_id, index_id) where status = 'proposed' order by all"""
        )
        moves = {
            name: getattr(self, name) for name in ("new_day", "typo", "recent_correction", "old_correction")
        }
        if self.errors:
            moves["mend"] = self.mend
        if holds:
            moves["release"] = lambda: self._decide(decisions.release, holds[0][0])
        if undecided:
            index_id = self.random.choice([None, *(name for _, name in undecided if name != "net")])
            for verdict in (decisions.approve, decisions.decline):
                moves[verdict.__name__] = partial(self._decide, verdict, undecided[0][0], index_id=index_id)
        # The rarer a move has been, the likelier it is, so that a short walk has them all.
        name = min(
            moves, key=lambda name: self.made[name] / (1 + (name == "new_day")) + 1.5 * self.random.random()
        )
        self.made[name] += 1
        moves[name]()
        if name not in ("release", "approve", "decline"):
            publish(self.folder)

    def check(self):
        output, ledger = self.folder.project.output, set(self.folder.rows("from published_levels"))
        assert self.ledger <= ledger
        self.ledger = ledger
        latest = self.folder.frame(
            "select * replace (date::varchar as date) from published_as_of('infinity')"
        )
        latest = latest.set_index(["index_id", "date"]).sort_index()
        assert latest.loc["net"].index.equals(latest.loc["pair"].index)

        def assert_published(rows):
            rows = rows.set_index(["index_id", "date"])
            assert rows[SERIES].values.tolist() == latest.loc[rows.index, SERIES].values.tolist()
            return len(rows)

        assert assert_published(pd.read_csv(output / "levels.csv")) == len(latest)
        assert_published(pd.concat(map(pd.read_csv, output.glob("daily/*/levels.csv"))))
        holdings = [pd.concat(map(pd.read_csv, output.glob("daily/*/constituents.csv")))]
        for index in (output / "indexes").iterdir():
            levels = pd.read_csv(index / "levels.csv").assign(index_id=index.name)
            assert assert_published(levels) == len(latest.loc[index.name])
            for path, sha256 in pd.read_csv(index / "manifest.csv")[["path", "sha256"]].values:
                assert hashlib.sha256((index / path).read_bytes()).hexdigest() == sha256
                assert path == "levels.csv" or self.issued.setdefault(index / path, sha256) == sha256
            for day in index.glob("????-??-??"):
                newest = max(day.glob("close*.csv"), key=lambda path: (len(path.name), path.name))
                holdings.append(pd.read_csv(newest).assign(index_id=index.name, date=day.name))
        # A corrected day's holdings stay owed while the next day is in doubt, and no longer.
        ((owed,),) = self.folder.rows("select value from meta.marks where name = 'files_owed'")
        owed = set(map(tuple, json.loads(owed)))
        assert not owed or self.folder.rows(
            """select 1 from holds where status = 'open'
               union select 1 from restatements where status = 'proposed' """
        )
        for rows in holdings:
            for key, basket in rows.groupby(["index_id", "date"]):
                if key in owed:
                    continue
                value = (basket["units"] * basket["price"]).sum() + basket["cash"].iloc[0]
                assert value / basket["divisor"].iloc[0] == pytest.approx(
                    latest.loc[key, "level"], abs=0.0051
                ), key


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1])
def test_a_random_walk_of_holds_releases_mends_corrections_and_decisions(folder, seed):
    walk = Walk(folder, seed)
    for _ in range(18):
        walk.step()
        walk.check()
    found = verify(folder.project, None, None, silent)
    assert (found.differing, found.errors, found.agreeing) == ([], [], len(walk.ledger))
    assert len(walk.made) == 8, walk.made
