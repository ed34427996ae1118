import shutil
from datetime import date

import pytest

from vc_index_pipeline import atomic
from vc_index_pipeline.publication import decisions, index_files, ledger
from vc_index_pipeline.publication.client_files import folder as index_folder
from vc_index_pipeline.stages.calculation import catch_up
from vc_index_pipeline_tests.client import assert_manifest_is_true, contents, figures, latest, rows, track
from vc_index_pipeline_tests.listed_market import ListedMarket
from vc_index_pipeline_tests.support import Folder, silent
from vc_index_pipeline_tests.two_companies import HEADER, business_days, correct, publish, quotes, start

ACTIONS = "date,company_id,action,ratio,amount\n"
LAUNCHED = "launch_date = 2024-04-01\n"


def of(folder, index_id="pair"):
    return folder.root / "output/indexes" / index_id


def prices(first, last=None, **by_company):
    days = business_days(first, last or first)
    lines = (f"{d},{v},{c},{p}\n" for d in days for v in ("north", "south") for c, p in by_company.items())
    return HEADER + "".join(lines)


def decide(folder, decision):
    with folder.inputs() as inputs:
        decision(inputs, folder.project.output, 1, "agreed", "me", silent)


def test_a_client_tracks_the_level_through_a_review_a_split_an_exit_and_a_correction(folder):
    start(folder, "2024-06-12", "launch_date = 2024-06-12\n")
    folder.write("feeds/vendor_prices/1.csv", prices("2024-05-01", "2024-06-12", C=5))
    folder.write("feeds/vendor_prices/2.csv", prices("2024-06-13", "2024-06-21", A=14, B=20, C=5))
    publish(folder)
    # 50 A at 14 and 25 B at 20 are 1,200, of which each of the three gets 400.
    announced = rows(of(folder) / "pro_forma/2024-06-24.csv")
    assert figures(announced, "current_weight", "weight", "price", "current_units", "units") == {
        "A": pytest.approx((7 / 12, 1 / 3, 14, 50, 400 / 14)),
        "B": pytest.approx((5 / 12, 1 / 3, 20, 25, 20)),
        "C": pytest.approx((0, 1 / 3, 5, 0, 80)),
    }
    assert [row["change"] for row in announced] == ["stays", "stays", "addition"]
    assert figures(latest(of(folder), "2024-06-21/close"), "units") == {"A": (50,), "B": (25,)}
    issued = contents(of(folder))

    # The split comes with its day's prices, after the opening file. C fails, and leaves two days later.
    folder.write(
        "feeds/corporate_actions.csv", f"{ACTIONS}2024-06-24,B,split,2,\n2024-06-25,C,bankruptcy,,\n"
    )
    folder.write("feeds/vendor_prices/3.csv", prices("2024-06-24", "2024-06-28", A=14, B=11, C=5))
    publish(folder)
    assert figures(rows(of(folder) / "2024-06-21/open_v2.csv"), "units", "price")["B"] == pytest.approx(
        (40, 10)
    )
    assert figures(latest(of(folder), "2024-06-27/close"), "units", "price")["C"] == pytest.approx((80, 0))
    assert "C" not in figures(latest(of(folder), "2024-06-27/open"))

    correct(folder, "2024-06-28", 21)  # A's mean is 17.5, a quarter more on 400
    publish(folder)
    levels = track(of(folder))
    days = ("06-12", "06-21", "06-24", "06-27", "06-28")
    assert [levels[f"2024-{day}"] for day in days] == [1000, 1200, 1240, 840, 940]
    now = contents(of(folder))
    assert {name for name in issued if now[name] != issued[name]} == {"levels.csv", "manifest.csv"}
    assert {name for name in now if "_v" in name} == {
        *("2024-06-21/open_v2.csv", "2024-06-28/close_v2.csv", "2024-06-28/open_v2.csv")
    }
    assert list(rows(of(folder) / "levels.csv")[-1].values()) == ["2024-06-28", *["940.00"] * 3, "2", "false"]


def test_daily_files_start_at_the_launch_and_a_command_writes_an_earlier_days(folder, vc_index):
    publish(start(folder))
    assert set(contents(of(folder))) == {
        "levels.csv",
        "manifest.csv",
        "2024-04-05/close.csv",
        "2024-04-05/open.csv",
    }
    assert [row["back_test"] for row in rows(of(folder) / "levels.csv")] == ["true"] * 14 + ["false"]
    assert "Wrote 2 files" in vc_index(folder, "files", "pair", "--date", "2024-03-20")[1]
    assert figures(rows(of(folder) / "2024-03-20/close.csv"), "units", "weight") == {
        "A": (50, 0.5),
        "B": (25, 0.5),
    }
    assert "2024-03-20/open.csv" in assert_manifest_is_true(of(folder))
    assert vc_index(folder, "files", "--date", "2024-03-23")[0] == 2
    assert "Did you mean 'pair'?" in vc_index(folder, "files", "pear")[2]

    whole = contents(of(folder))
    (of(folder) / "2024-04-05/open.csv").unlink()
    assert vc_index(folder, "files")[0] == 0
    shutil.rmtree(of(folder) / "2024-04-05")
    (of(folder) / "manifest.csv").unlink()
    publish(folder)
    assert contents(of(folder)) == whole


def test_cash_a_stale_price_a_derived_index_and_a_vintage(folder):
    settings = f"""{LAUNCHED}vintages_from = 2024-03-01
        actions.proceeds = "cash"
        [indexes.less]
        underlying = "pair"
        decrement = {{ points = 365, day_count = 365 }}
        {LAUNCHED}"""
    start(folder, "2024-04-01", settings)
    actions = "2024-04-02,A,dividend,,1\n2024-04-03,B,special_dividend,,4\n2024-04-04,A,acquisition,,\n"
    folder.write("feeds/corporate_actions.csv", f"{ACTIONS}{actions}2024-04-05,B,acquisition,,\n")
    publish(folder)
    folder.write("feeds/vendor_prices/1.csv", prices("2024-04-02", "2024-04-10", A=9))
    publish(folder)
    opening = rows(of(folder) / "2024-04-01/open.csv")
    assert figures(opening, "price", "expected_dividend", "cash") == {"A": (9, 1, 50), "B": (20, 0, 50)}
    assert [row["price_date"] for row in latest(of(folder), "2024-04-03/close")] == [
        "2024-04-03",
        "2024-04-01",
    ]
    assert figures(latest(of(folder), "2024-04-10/close"), "units", "cash") == {"": (0, 1000)}
    assert (
        set(track(of(folder)).values()) == set(track(of(folder, "pair_vintage_2024_03")).values()) == {1000}
    )
    assert track(of(folder, "less"))["2024-04-10"] == 1000 - 26  # a point for each calendar day


def test_a_split_in_a_price_weighted_basket_changes_the_divisor(folder):
    start(folder, settings=f'{LAUNCHED}selection.basket = true\nweighting.by = "price"\nschedule.months = []')
    members = "2024-03-18,pair,A\n2024-03-18,pair,B\n2024-04-10,pair,B\n"
    folder.write("feeds/baskets.csv", f"date,index_id,company_id\n{members}")
    folder.write("feeds/corporate_actions.csv", f"{ACTIONS}2024-04-08,B,split,2,\n")
    folder.write("feeds/vendor_prices/1.csv", prices("2024-04-08", "2024-04-10", A=10, B=12))
    publish(folder)
    opening = figures(latest(of(folder), "2024-04-05/open"), "units", "price", "divisor")
    assert opening["B"] == pytest.approx((1000 / 30, 10, 2 / 3))
    assert track(of(folder))["2024-04-10"] == 1100
    assert figures(latest(of(folder), "pro_forma/2024-04-10"), "current_units", "units") == {
        "A": pytest.approx((1000 / 30, 0)),
        "B": pytest.approx((1000 / 30, 1100 / 12)),
    }


def test_a_change_of_price_keeps_both_files_at_the_level(folder):
    change = '[[indexes.pair.changes]]\neffective = 2024-04-04\nreason = "Smoother"\nprice = "consolidated"'
    start(folder, settings=LAUNCHED + change)
    folder.write("feeds/vendor_prices/1.csv", quotes("2024-04-03", "2024-04-05", a=12))
    publish(folder)
    assert figures(latest(of(folder), "2024-04-03/close"), "units", "price")["A"] == (50, 12)
    assert 10 < figures(latest(of(folder), "2024-04-03/open"), "price")["A"][0] < 12
    assert track(of(folder))["2024-04-03"] == 1100


def test_nothing_is_written_from_held_or_proposed_figures_and_a_decline_scales_the_holdings(folder):
    publish(start(folder, settings=f"{LAUNCHED}[holds]\nenabled = true"))
    issued = contents(of(folder))
    folder.write("feeds/vendor_prices/old.csv", quotes("2024-03-15", a=8))  # 62.5 A, so a level of 1,125
    folder.write("feeds/vendor_prices/new.csv", quotes("2024-04-08", a=10.9))
    publish(folder)
    assert contents(of(folder)) == issued

    decide(folder, decisions.decline)
    assert {name for name in contents(of(folder)) if "_v" in name} == {"2024-04-05/open_v2.csv"}
    assert track(of(folder))["2024-04-08"] == 1050  # 1,181.25 / 1,125
    scaled = {"A": pytest.approx((62.5 / 1.125,)), "B": pytest.approx((25 / 1.125,))}
    assert figures(latest(of(folder), "2024-04-08/close"), "units") == scaled
    shared = folder.root / "output/daily"
    assert figures(rows(shared / "2024-04-08/constituents.csv"), "units") == scaled
    assert figures(rows(shared / "2024-04-05/constituents.csv"), "units") == {"A": (50,), "B": (25,)}


@pytest.fixture(scope="module")
def died_after_publishing(tmp_path_factory):
    publish(folder := start(Folder(tmp_path_factory.mktemp("died"))))
    folder.write("feeds/vendor_prices/new.csv", quotes("2024-04-08"))
    with folder.inputs() as inputs:
        catch_up(inputs, silent)
        ledger.publish(inputs, date.max)
    return folder


@pytest.mark.parametrize("ending", ["approved", "declined", "taken back", "next run"])
def test_files_that_a_dead_run_owes_never_have_unapproved_figures(died_after_publishing, tmp_path, ending):
    folder = died_after_publishing.copy(tmp_path)
    edit = folder.write("feeds/vendor_prices/old.csv", quotes("2024-03-15", a=8))
    shared = folder.root / "output/daily/2024-04-08/constituents.csv"
    if ending == "next run":
        with folder.inputs() as inputs:
            index_files.finish_interrupted(inputs, folder.project.output, silent)
    publish(folder)
    assert shared.exists() == (of(folder) / "2024-04-08").exists() == (ending == "next run")
    if ending == "taken back":
        edit.unlink()
        publish(folder)
    elif ending != "next run":
        decide(folder, decisions.approve if ending == "approved" else decisions.decline)
    level = 1125 if ending == "approved" else 1000
    assert sum(
        units * price for units, price in figures(rows(shared), "units", "price").values()
    ) == pytest.approx(level)
    assert track(of(folder))["2024-04-08"] == level


def test_a_writer_that_dies_at_any_file_leaves_a_true_manifest(died_after_publishing, tmp_path, monkeypatch):
    folder, written = died_after_publishing.copy(tmp_path), []

    def die_after_each_new_file(path, content):
        is_new = atomic.write_atomically(path, content)
        assert "2024-04-05/close.csv" in assert_manifest_is_true(of(folder))
        if is_new and (path.name, content) not in written:
            written.append((path.name, content))
            raise SystemExit

    monkeypatch.setattr(index_folder, "write_atomically", die_after_each_new_file)
    with folder.inputs() as inputs:
        for _ in range(12):
            try:
                index_files.write(inputs, folder.project.output, silent)
            except SystemExit:
                continue
    assert {name for name, _ in written} == {"close.csv", "open.csv", "levels.csv", "manifest.csv"}
    assert track(of(folder)) == {"2024-04-05": 1000, "2024-04-08": 1000}
    assert not list(of(folder).rglob("*_v2.csv"))


def test_a_new_name_changes_no_issued_file_and_a_pro_forma_lists_alerts(folder):
    start(folder, "2024-06-14").write("feeds/companies.csv", "company_id,name\nA,Acme\nB,Bolt\nC,=Core\n")
    jumping = prices("2024-05-01", "2024-05-10", C=5) + prices("2024-05-13", C=50).removeprefix(HEADER)
    folder.write("feeds/vendor_prices/c.csv", jumping)
    publish(folder)
    for path in (
        of(folder) / "pro_forma/2024-06-24.csv",
        folder.root / "output/pro_forma/pair/2024-06-24.csv",
    ):
        by_name = {row["name"]: row["alerts"] for row in rows(path)}
        assert "2024-05-13 jump" in by_name.pop("'=Core")
        assert by_name == {"Acme": "", "Bolt": ""}
    issued = contents(folder.root / "output")
    folder.write("feeds/companies.csv", "company_id,name\nA,Apex\nB,Bolt\nC,Kore\n")
    publish(folder)
    assert contents(folder.root / "output") == issued


def test_a_level_too_large_for_a_decimal_is_written(died_after_publishing, tmp_path):
    folder = died_after_publishing.copy(tmp_path)
    with folder.inputs() as inputs:
        inputs.db.execute("update published_levels set level = 3.4e38 where date = '2024-03-20'")
        index_files.write(inputs, folder.project.output, silent)
    for path in (of(folder) / "levels.csv", folder.root / "output/levels.csv"):
        assert max(float(row["level"]) for row in rows(path)) == 3.4e38


def test_a_listed_index_in_two_currencies(folder):
    market = ListedMarket(folder, "2023-09-01", "2023-12-22")
    market.security("U", then={"2023-12-19": 50, "2023-12-20": None})
    market.security("E", 50, {"2023-12-20": 45, "2023-12-21": 54}, currency="EUR", listing_country="DE")
    market.rate("EUR", 2)
    market.action("2023-12-19", "U", "split", ratio=2)
    market.action("2023-12-20", "E", "special_dividend", amount=5)
    market.action("2023-12-21", "U", "dividend", amount=1)
    market.action("2023-12-22", "U", "acquisition", price=57)
    publish(market.write("weighting.liquidity = false\nlaunch_date = 2023-12-01"))
    mine = of(folder, "mine")
    assert figures(latest(mine, "pro_forma/2023-12-18"), "price", "units") == {"E": (100, 5), "U": (100, 5)}
    assert figures(latest(mine, "2023-12-19/open"), "price", "divisor")["E"] == pytest.approx((90, 0.95))
    assert figures(latest(mine, "2023-12-20/open"), "price", "expected_dividend")["U"] == (50, 1)
    assert figures(latest(mine, "2023-12-21/close"), "dividend") == {"E": (0,), "U": (1,)}
    assert [row["price_date"] for row in latest(mine, "2023-12-21/close")] == ["2023-12-21", "2023-12-19"]
    assert [row["price_date"] for row in latest(mine, "2023-12-22/close")] == ["2023-12-22"] * 2
    assert track(mine)["2023-12-22"] == round((5 * 108 + 10 * 57) / 0.95, 2)


def test_a_corrected_day_gets_its_files_while_the_next_days_correction_is_held(folder):
    publish(start(folder, settings=f"{LAUNCHED}[holds]\nenabled = true"))
    correct(folder, "2024-04-04", 11)
    correct(folder, "2024-04-05", 1000, "wrong")
    publish(folder)
    assert [track(of(folder))[day] for day in ("2024-04-04", "2024-04-05")] == [1025, 1000]
    assert figures(rows(folder.root / "output/daily/2024-04-04/constituents.csv"), "price")["A"] == (10.5,)
