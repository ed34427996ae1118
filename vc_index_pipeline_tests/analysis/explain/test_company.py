import json
from datetime import date

import pytest
from pytest import approx

from vc_index_pipeline import explain
from vc_index_pipeline_tests import four_companies
from vc_index_pipeline_tests.four_companies import line_of
from vc_index_pipeline_tests.support import Folder


@pytest.fixture(scope="module")
def four(tmp_path_factory):
    return four_companies.write(Folder(tmp_path_factory.mktemp("four"))).update()


def quotes(folder, company, day, price="consolidated"):
    return {quote["vendor"]: quote for quote in explain(company, folder.root, date=day)[price]["quotes"]}


@pytest.mark.parametrize(
    ("company", "day", "source", "age", "line"),
    [
        ("A", "2024-03-28", "reported", 0, "2024-03-28,south,A,10"),
        ("A", "2024-04-05", "carried", 5, "2024-03-28,south,A,10"),
        ("A", "2024-04-08", "copied", 0, "2024-04-08,north,A,12"),
        ("B", "2024-04-10", "carried", 3, "2024-04-05,south,B,20"),
        ("C", "2024-04-10", "copied", 0, "2024-04-10,north,C,40"),
    ],
)
def test_a_quote_names_the_row_that_it_came_from(four, company, day, source, age, line):
    south = quotes(four, company, day)["south"]
    assert (south["source"], south["age_days"]) == (source, age)
    assert [line_of(four, origin) for origin in south["origins"]] == [line]


def test_the_evaluated_price_carries_and_never_copies(four):
    found = explain("A", four.root, date="2024-04-08")["evaluated"]
    assert [(q["price"], q["source"], q["age_days"]) for q in found["quotes"]] == [
        (12, "reported", 0),
        (10, "carried", 6),
    ]
    assert found["price"] == 11


def test_the_filters_first_two_days(four):
    first, second = (
        explain("A", four.root, date=day)["consolidated"] for day in ("2024-02-26", "2024-02-27")
    )
    assert first["prior"] is None
    assert [quote["gain"] for quote in first["quotes"]] == approx([3 / 4, 1 / 4])
    assert first["log_variance"] == approx(0.0003)
    assert first["standard_error"] == approx(10 * (0.0018 / 2) ** 0.5)  # two reports, at the default errors
    # Precisions: 1 / (0.0003 + 0.0004), 1 / 0.0004 and 1 / 0.0012, which are as 12 : 21 : 7.
    assert (second["prior"]["variance"], second["prior"]["weight"]) == approx((0.0007, 12 / 40))
    assert [quote["gain"] for quote in second["quotes"]] == approx([21 / 40, 7 / 40])


def test_the_prior_is_adjusted_for_a_split(four):
    prior = explain("A", four.root, date="2024-05-01")["consolidated"]["prior"]
    assert (prior["previous_price"], prior["price"]) == approx((12, 6))
    assert prior["adjusted_for"] == [{"date": date(2024, 5, 1), "action": "split"}]


def test_the_liquidity_score_and_its_parts(four):
    # Volumes as 3 : 2 : 1 have z-scores of 1, 0 and -1. The other factors are zero for everyone.
    for company, z, multiplier in (("A", 1, 2), ("C", -1, 0.5)):
        found = explain(company, four.root, date="2024-03-04")["liquidity"]
        assert [f["z"] for f in found["factors"]] == approx([z, 0, 0, 0])
        assert [f["part"] for f in found["factors"]] == approx([0.75 * multiplier, 0.0833, 0.0833, 0.0833])
        assert (found["score"], found["active_companies"]) == approx((0.75 * multiplier + 0.2499, 3))
    assert explain("D", four.root)["liquidity"]["score"] is None


def test_each_rule_has_its_value_and_threshold(four, vc_index):
    status, out, _ = vc_index(four, "explain", "C", "--index", "big", "--date", "2024-04-02", "--json")
    (seat,) = json.loads(out)["indexes"]
    review = seat["review"]
    assert (status, seat["member"], review["effective_date"], review["rank"]) == (
        0,
        False,
        "2024-03-18",
        None,
    )
    assert [(r["rule"], r["passed"], r["value"], r["threshold"]) for r in review["rules"]] == [
        ("exited", True, "none", "none"),
        ("excluded", True, "none", "none"),
        ("priced", True, "40", "one"),
        ("post_money", False, "$500m", "at least $1bn"),
    ]


def test_a_member_is_held_to_the_members_threshold(folder):
    # C's score is 0.6249: enough to stay, but not to join. It joined in March, when only it had traded.
    rules = (
        "[indexes.liquid]\neligibility = { liquidity_score_above = 0.9, member_liquidity_score_above = 0.5 }"
    )
    four_companies.write(folder, settings=rules)
    path = folder.root / "feeds/market_activity.csv"
    folder.write(path, path.read_text() + "2024-02-27,A,0,0,1,0,0,0,0\n2024-02-27,C,1e-9,0,0,0,0,0,0\n")
    review = explain("C", folder.update().root, index="liquid")["indexes"][0]["review"]
    rule = review["rules"][-1]
    assert (review["was_member"], rule["value"], rule["passed"]) == (True, "0.6249", True)


def test_nothing_later_than_the_day_is_shown(four):
    (before,), (announced,) = (
        explain("C", four.root, date=day, index="all")["indexes"] for day in ("2024-06-12", "2024-06-13")
    )
    assert before["pro_forma"] is None
    assert (announced["pro_forma"]["change"], announced["pro_forma"]["weight"]) == ("stays", 0.5)
    assert announced["review"]["review_close"] == date(2024, 3, 15)
    assert explain("A", four.root, date="2024-04-30")["actions"] == []
    exits = [explain("B", four.root, date=day)["exit"] for day in ("2024-05-14", "2024-05-15")]
    assert exits == [None, {"date": date(2024, 5, 15), "action": "bankruptcy"}]


def test_the_text(four, vc_index):
    status, out, _ = vc_index(four, "explain", "acme robots", "--date", "2024-05-04")
    text = " ".join(out.split())
    assert status == 0
    for part in (
        "2024-05-04 is not a business day, so 2024-05-03 stands for it.",
        "Acme Robots (A, AI, US) on 2024-05-03",
        "Consolidated price: 6.0000",
        "north 6.0000 reported north 6 on 2024-05-03: feeds/vendor_prices.csv, row",
        "Liquidity score: 1.7499",
        "(all): a member, 28.57% of the index, at 6.0000",  # 300 of 1050
        "eligible, and ranked 2",
        "pass post-money $3bn needs at least $1bn",
        "2024-05-01 split ratio 2 feeds/corporate_actions.csv, row 2",
    ):
        assert part in text
    assert (
        "at 66.0000 (its exchange close); after its ipo, it leaves by 2024-11-18"
        in vc_index(four, "explain", "D")[1]
    )


def test_overrides_and_corrections(folder, vc_index):
    four_companies.write(folder, last="2024-04-05")
    folder.write("feeds/vendor_prices/fix.csv", "date,vendor,company_id,price\n2024-04-02,north,BB,21\n")
    folder.write("feeds/aliases.csv", "alias,company_id\nBB,B\n")
    folder.write(
        "feeds/overrides.csv",
        """
        date,company_id,action,vendor,index_id,price,reason
        2024-04-02,B,set_price,south,,19,Sent in cents
        2024-04-03,B,reject_price,north,,,A typo
        2024-03-01,B,exclude,,big,,Restricted
        """,
    )
    folder.update()
    north, south = quotes(folder, "B", "2024-04-02").values()
    assert line_of(folder, north["origins"][0]) == "2024-04-02,north,BB,21"
    assert line_of(folder, south["origins"][0]) == "2024-04-02,B,set_price,south,,19,Sent in cents"
    unused = explain("BB", folder.root, date="2024-04-02")["unused_quotes"]
    assert [quote["why"].split()[0] for quote in unused] == ["superseded", "replaced"]

    found = explain("B", folder.root, date="2024-04-03")
    assert [quote["why"] for quote in found["unused_quotes"]] == ["rejected by an override"]
    assert [(o["action"], o["in_force"]) for o in found["overrides"]] == [
        ("exclude", True),
        ("set_price", False),
        ("reject_price", True),
    ]
    text = " ".join(vc_index(folder, "explain", "B", "--date", "2024-04-02")[1].split())
    assert "(set by override: Sent in cents)" in text
    assert "FAIL exclusion by override Restricted needs none" in text


def test_it_explains_what_is_stored_and_says_when_that_is_stale(four, tmp_path):
    folder = four.copy(tmp_path)
    folder.settings("not even TOML")
    assert explain("A", folder.root)["notes"] == []
    folder.settings(four_companies.SETTINGS)
    folder.write("feeds/vendor_prices/fix.csv", "date,vendor,company_id,price\n2024-06-03,north,A,7\n")
    with folder.inputs():
        pass  # a run that read the file, and died
    assert explain("A", folder.root, date="2024-05-31")["notes"] == []
    (note,) = explain("A", folder.root, date="2024-06-03")["notes"]
    assert note.startswith("STALE") and "2024-06-02" in note


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Acme Robts"], "Did you mean:\n  A  Acme Robots"),
        (["robots"], "A  Acme Robots"),
        (["twin"], "ambiguous. Give the id:\n  B  Twin  [company]\n  C  Twin"),
        (["'; drop table calendar; --"], "There is no company"),
        ([], "Name a company, or one of these indexes: all, big"),
        (["A", "--index", "bigg"], "Did you mean 'big'?"),
        (["all", "--index", "big"], "Two indexes"),
        (["A", "--from", "2024-04-01"], "--from is for an index"),
        (["A", "--date", "2024-06-24"], "Choose a day up to 2024-06-21"),
        (["A", "--date", "1900-01-01"], "before the calendar starts"),
        (["all", "--date", "2024-03-14"], "Choose a day from 2024-03-15 to 2024-06-21"),
        (["all", "--from", "2024-05-02", "--date", "2024-05-01"], "is after 2024-05-01"),
        (["unicorn_20"], "it is switched off"),
    ],
)
def test_unusable_questions(four, vc_index, arguments, message):
    status, out, err = vc_index(four, "explain", *arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_a_day_before_the_first_quote(four, vc_index):
    status, out, _ = vc_index(four, "explain", "A", "--date", "2020-01-02")
    assert status == 0
    assert "Consolidated price: none" in out and "No index had had a review" in out


def test_it_imports_nothing_heavy(four, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    done = four.cli("explain", "A")
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "duckdb" in imported
    assert not imported & {
        "dagster",
        "pandera",
        "statsmodels",
        "plotly",
        "exchange_calendars",
        "scipy",
        "jinja2",
    }
