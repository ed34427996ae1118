"""Levels that are plainly wrong are not published.

`pair` holds 50 of A at 10 and 25 of B at 20, at the mean of two vendors, and is published to Friday.
`mine` holds five listed securities worth 200 points each, and is published to 2024-01-10.
"""

import json

import pytest

from vc_index_pipeline import explain
from vc_index_pipeline.publication import records
from vc_index_pipeline_tests.listed_market import ListedMarket
from vc_index_pipeline_tests.support import Folder
from vc_index_pipeline_tests.ten_companies import publish as publish_levels
from vc_index_pipeline_tests.two_companies import (
    HEADER,
    SETTINGS,
    correct,
    publish,
    published_through,
    quotes,
    start,
    versions,
)

ON = "[holds]\nenabled = true\n"
FRIDAY, MONDAY, TUESDAY = "2024-04-05", "2024-04-08", "2024-04-09"
ACTIONS = "date,company_id,action,ratio,amount,price\n"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = start(Folder(tmp_path_factory.mktemp("private")), settings=ON)
    publish(folder)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return original.copy(tmp_path / "project")


def deliver(folder, north=10, south=None, day=MONDAY):
    rows = f"{day},north,A,{north}\n{day},south,A,{south or north}\n{day},north,B,20\n{day},south,B,20\n"
    folder.write(f"feeds/vendor_prices/{day}.csv", HEADER + rows)
    return folder


def held(folder):
    """The open holds' moves."""
    sql = """select hold_id, index_id, holds.date::varchar, rule, company_id, factor, basis_points
             from holds join hold_moves using (hold_id) where status = 'open' order by all"""
    return folder.rows(sql)


def cause(folder):
    ((text,),) = folder.rows("select cause from holds where status = 'open'")
    return text


def follow_advice(folder, which):
    """Adds the file that the hold's message prints."""
    advice = cause(folder).partition(which)[2].splitlines()
    folder.write(advice[0].rpartition(" as ")[2].rstrip(":"), "\n".join(line.strip() for line in advice[1:3]))


def output(folder):
    return {path: path.read_bytes() for path in (folder.root / "output").rglob("*.csv")}


@pytest.mark.parametrize(
    ("north", "south", "factor", "basis_points", "likely", "advice"),
    [
        (1000, 10, 50.5, 247_500, "cents", "If the price is wrong"),
        (1, 10, 0.55, -2250, "a lost or added digit", "If the price is wrong"),
        (10 / 3, 10 / 3, 0.333333, -3333.33, "a split that is not recorded", "If it split"),
    ],
)
def test_a_wrong_price_is_held_and_the_printed_row_mends_it(
    folder, north, south, factor, basis_points, likely, advice
):
    before = output(folder)
    publish(deliver(folder, north, south))
    assert held(folder) == [
        (1, "pair", MONDAY, rule, "A", factor, basis_points) for rule in ("level", "member")
    ]
    assert (published_through(folder), output(folder)) == (FRIDAY, before)
    assert f"feeds/vendor_prices/{MONDAY}.csv, row 2: north has" in cause(folder)
    assert likely in cause(folder)
    follow_advice(folder, advice)
    publish(folder)
    assert (versions(folder, MONDAY), folder.rows("select status from holds")) == ([1000], [("lapsed",)])


def test_a_split_that_never_happened(folder):
    deliver(folder).write("feeds/corporate_actions.csv", f"{ACTIONS}{MONDAY},A,split,10,,\n")
    publish_levels(folder)
    assert (1, "pair", MONDAY, "member", "A", 10, 45_000) in held(folder)
    assert "feeds/corporate_actions.csv, row 2: a split of 10" in cause(folder)
    assert "the prices do not follow that action" in cause(folder)


def test_a_move_is_measured_after_the_days_distribution(folder):
    """A pays 9 of its 10, and is quoted at 1.3. B's 500 and A's 50 are then 1000 points, and A gains 15."""
    deliver(folder, 1.3).write("feeds/corporate_actions.csv", f"{ACTIONS}{MONDAY},A,special_dividend,,9,\n")
    publish_levels(folder)
    assert held(folder) == [(1, "pair", MONDAY, "member", "A", 1.3, 272.73)]


def test_a_wrong_correction_of_yesterday_is_held_however_long_it_stands(folder):
    before = output(folder)
    correct(folder, FRIDAY, 100)
    publish(folder)
    folder.write("feeds/vendor_prices/later.csv", quotes(MONDAY, "2024-04-15"))
    publish(folder)
    assert (1, "pair", FRIDAY, "member", "A", 5.5, 22_500) in held(folder)
    assert (versions(folder, FRIDAY), published_through(folder), output(folder)) == ([1000], FRIDAY, before)
    assert folder.rows("from restatements") == []
    (folder.root / "feeds/vendor_prices/fix.csv").unlink()
    publish(folder)
    assert (held(folder), versions(folder, FRIDAY), published_through(folder)) == ([], [1000], "2024-04-15")


def test_a_released_correction_is_published_with_both_reasons(folder, vc_index):
    correct(folder, FRIDAY, 100)
    publish(folder)
    assert vc_index(folder, "holds", "release", 1, "--reason", "a tender offer")[0] == 0
    ((level, reason),) = folder.rows("select level, reason from published_levels where version = 2")
    assert (level, reason.startswith("correction: feeds/vendor_prices/fix.csv, row 2")) == (3250, True)
    assert reason.endswith(": a tender offer")


def test_lost_actions_hold_the_new_day_until_the_restatement_is_approved(tmp_path, vc_index):
    folder = start(Folder(tmp_path), "2024-03-19", ON)
    folder.write("feeds/vendor_prices/later.csv", quotes("2024-03-20", FRIDAY, a=5))
    folder.write("feeds/corporate_actions.csv", f"{ACTIONS}2024-03-20,A,split,2,,\n")
    publish(folder)
    deliver(folder, 5).write("feeds/corporate_actions.csv", ACTIONS)
    publish(folder)
    assert held(folder) == [(1, "pair", MONDAY, "step", None, None, -2500)]
    assert "feeds/corporate_actions.csv, row 2, removed" in cause(folder)
    assert vc_index(folder, "restatements", "approve", 1, "--reason", "it never split")[0] == 0
    assert (held(folder), versions(folder, FRIDAY), versions(folder, MONDAY)) == ([], [1000, 750], [750])


def listed_market(folder, last, changes=None, rates=None, actions=()):
    """L1 is quoted in pence, and L2 in yen. L3 split on 01-03."""
    market, changes = ListedMarket(folder, "2023-09-01", last), changes or {}
    market.security("L1", 8000, changes.get("L1"), currency="GBX", listing_country="GB")
    market.security("L2", 10_000, changes.get("L2"), currency="JPY", listing_country="JP")
    market.security("L3", 100, {"2024-01-03": 50})
    for name in ("L4", "L5"):
        market.security(name, 100, changes.get(name))
    market.rate("GBP", 1.25)
    market.rate("JPY", 0.01, rates)
    for action in actions or [("2024-01-03", "L3", "split", 2)]:
        market.action(*action[:3], ratio=action[3])
    market.write()
    # The reader would refuse a rate that is upside down, unless told that the unit is right.
    overruled = '[sources.fx_rates]\nunits.usd_rate = "USD"\n'
    folder.settings((folder.root / "vc_index.toml").read_text() + ON + overruled)
    return folder


@pytest.fixture(scope="module")
def listed_original(tmp_path_factory):
    folder = listed_market(Folder(tmp_path_factory.mktemp("listed")), "2024-01-10")
    publish(folder)
    return folder


NEW_DAY, SPLIT = "2024-01-11", ("2024-01-03", "L3", "split", 2)


@pytest.mark.parametrize(
    ("fault", "move", "said"),
    [
        ({"changes": {"L4": {NEW_DAY: 10_000}}}, (NEW_DAY, "member", "L4", 100, 198_000), "cents"),
        ({"changes": {"L4": {NEW_DAY: 10}}}, (NEW_DAY, "member", "L4", 0.1, -1800), "a lost or added digit"),
        (
            {"changes": {"L4": {NEW_DAY: 100 / 3}}},
            (NEW_DAY, "member", "L4", 0.333333, -1333.33),
            "L4,split,3",
        ),
        (
            {"actions": [SPLIT, (NEW_DAY, "L4", "split", 10)]},
            (NEW_DAY, "member", "L4", 10, 18_000),
            "split of 10",
        ),
        (
            {"changes": {"L4": {"2024-01-10": 300}}},
            ("2024-01-10", "member", "L4", 3, 4000),
            "listed_prices.csv, row",
        ),
        ({"changes": {"L1": {NEW_DAY: 80}}}, (NEW_DAY, "member", "L1", 0.01, -1980), "in pounds"),
        ({"rates": {NEW_DAY: 100}}, (NEW_DAY, "member", "L2", 10_000, 19_998_000), "upside down"),
        (
            {"actions": [("2024-01-03", "L5", "split", 1)]},
            (NEW_DAY, "step", None, None, -1000),
            "history has changed",
        ),
    ],
)
def test_each_fault_in_a_listed_index(listed_original, tmp_path, fault, move, said):
    folder = listed_original.copy(tmp_path)
    before = folder.rows("from published_levels order by all")
    publish_levels(listed_market(folder, NEW_DAY, **fault))
    assert (1, "mine", *move) in held(folder)
    assert said in cause(folder)
    assert folder.rows("from published_levels order by all") == before


def test_the_run_exits_1_and_a_release_covers_only_the_figures_shown(folder, vc_index):
    status, out, error = vc_index(deliver(folder, 13), "run")
    assert (status, "not published" in out) == (1, True)
    assert "pair at 1,150.00: A moved by a factor of 1.3, which moves the level by +1,500 bp" in error
    assert "vc-index holds release 1 --reason" in error
    (shown,) = json.loads(vc_index(folder, "holds", "--json")[1])
    assert (shown["hold_id"], shown["index_id"], shown["date"]) == (1, "pair", MONDAY)
    assert "Hold 1" in " ".join(explain("pair", folder.root)["notes"])

    status, _, error = vc_index(deliver(folder, 14), "holds", "release", 1, "--reason", "a round")
    assert (status, "The input has changed" in error, versions(folder, MONDAY)) == (1, True, [])
    publish(deliver(folder, 28, day=TUESDAY))
    assert vc_index(folder, "holds", "release", 1, "--reason", "a round")[0] == 2
    assert vc_index(folder, "holds", "release", 2)[0] == 2
    status, out, error = vc_index(folder, "holds", "release", 2, "--reason", "a round")
    assert (status, versions(folder, MONDAY), versions(folder, TUESDAY)) == (1, [1200], [])
    assert f"Hold 3: {TUESDAY}" in out + error
    assert f"{MONDAY},pair,1200.00" in (folder.root / "output/levels.csv").read_text()
    assert folder.rows(
        "select reason, decided_by is null, decided_at is null from holds where hold_id = 2"
    ) == [("a round", False, False)]


def test_one_cause_is_one_hold_over_vintages_and_the_other_indexes_publish(tmp_path):
    more = 'vintages_from = 2024-01-01\n[indexes.only_b]\nprice = "evaluated"\n'
    folder = start(Folder(tmp_path), settings=more + ON)
    folder.write(
        "feeds/overrides.csv", "date,company_id,action,index_id,reason\n2024-02-26,A,exclude,only_b,no\n"
    )
    publish(folder)
    publish(deliver(folder, 30))
    assert {row[:2] for row in held(folder)} == {(1, "pair"), (1, "pair_vintage_2024_03")}
    assert folder.rows("select index_id from published_levels where date = ?", MONDAY) == [("only_b",)]
    day = folder.root / "output/daily" / MONDAY
    assert not any("pair" in path.read_text() for path in day.iterdir())


def test_no_pro_forma_or_vintage_comes_from_a_held_day(tmp_path, vc_index):
    folder = start(Folder(tmp_path), settings=f"vintages_from = 2024-06-01\n{ON}")
    publish(folder)
    folder.write("feeds/vendor_prices/later.csv", quotes(MONDAY, "2024-06-25", a=30))
    publish(folder)
    june, vintage = folder.root / "output/pro_forma/pair/2024-06-24.csv", "pair_vintage_2024_06"
    assert (june.exists(), folder.rows("from published_levels where index_id = ?", vintage)) == (False, [])
    vc_index(folder, "holds", "release", 1, "--reason", "a round")
    assert (june.exists(), len(folder.rows("from published_levels where index_id = ?", vintage))) == (True, 3)


@pytest.mark.parametrize(
    ("holds", "price", "rules"),
    [
        (ON, 11.9, []),
        (ON, 12, ["level"]),
        (f"{ON}level_move = 0.5", 12.5, ["member"]),
        (f"{ON}level_move = 0.5", 8, ["member"]),
        (f"{ON}level_move = 0.5\nmember_basis_points = 1251", 12.5, []),
        (f"holds.level_move = 0.6\nholds.member_factor = 2.1\n{ON}", 20, []),
        ("holds.enabled = true", 12, ["level"]),
        ("[holds]\nenabled = false", 1000, []),
        ("", 49, []),
        ("", 50, ["member"]),
    ],
)
def test_the_thresholds_of_the_project_and_of_one_index(folder, holds, price, rules):
    folder.settings(SETTINGS + holds)
    publish_levels(deliver(folder, price))
    assert [row[3] for row in held(folder)] == rules
    assert published_through(folder) == (FRIDAY if rules else MONDAY)


def test_settings_that_do_not_mention_holds_get_a_warning(folder, vc_index):
    folder.settings(SETTINGS)
    status, out, _ = vc_index(deliver(folder, 20), "run")
    assert (status, "holds.enabled" in out, "A moved by a factor of 2" in out) == (0, True, True)


@pytest.mark.parametrize(
    ("action", "factor", "level"),
    [("bankruptcy,,,", 0, 500), ("ipo,,,30", 3, 2000), ("acquisition,,,30", 3, 2000)],
)
def test_a_recorded_exit_is_held_unless_the_settings_do_not_mention_holds(folder, action, factor, level):
    at_once = f"{SETTINGS}actions.exit_delay_days = 0\n"
    folder.settings(f"{at_once}{ON}level_move = 2")
    deliver(folder, 30).write("feeds/corporate_actions.csv", f"{ACTIONS}{MONDAY},A,{action}\n")
    publish_levels(folder)
    assert held(folder) == [(1, "pair", MONDAY, "member", "A", factor, (level - 1000) * 10)]
    assert "feeds/corporate_actions.csv, row 2" in cause(folder)
    folder.settings(at_once)
    publish_levels(folder)
    assert versions(folder, MONDAY) == [level]


@pytest.mark.parametrize(
    ("action", "quote", "close", "factor"),
    [("acquisition,,,", 1, None, 0.1), ("ipo,,,10", 10, 0.1, 0.01), ("ipo,,,10", 10, 1000, 100)],
)
def test_an_exit_does_not_excuse_a_quote_that_cannot_be_real(folder, action, quote, close, factor):
    folder.settings(SETTINGS)
    deliver(folder, quote).write("feeds/corporate_actions.csv", f"{ACTIONS}{MONDAY},A,{action}\n")
    if close:
        folder.write("feeds/public_prices.csv", f"date,company_id,close\n{MONDAY},A,{close}\n")
    publish_levels(folder)
    assert [row[3:6] for row in held(folder)] == [("member", "A", factor)]


def test_an_index_that_starts_again_on_lost_history_is_held(tmp_path):
    """A rolling export keeps only May and June, so the index would start at 1000 at June's review."""
    folder = start(Folder(tmp_path), "2024-03-18", ON)
    folder.write("feeds/vendor_prices/later.csv", quotes("2024-03-19", "2024-06-20", a=20))
    publish_levels(folder)
    (folder.root / "feeds/vendor_prices/later.csv").unlink()
    folder.write("feeds/vendor_prices.csv", quotes("2024-05-20", "2024-06-21", a=20))
    publish_levels(folder)
    assert held(folder) == [(1, "pair", "2024-06-21", "step", None, None, -3333.33)]
    assert published_through(folder) == "2024-06-20"


def test_an_older_edit_does_not_carry_a_held_correction_into_its_proposal(folder, vc_index):
    correct(folder, FRIDAY, 1000)
    publish(folder)
    correct(folder, "2024-03-20", 10.2, "old")
    publish(folder)
    assert vc_index(folder, "restatements", "approve", 1, "--reason", "a typo")[0] == 1  # It is still held.
    assert (versions(folder, "2024-03-20"), versions(folder, FRIDAY)) == ([1000, 1005], [1000])
    assert {row[:3] for row in held(folder)} == {(1, "pair", FRIDAY)}


def test_a_price_that_returns_to_where_it_was_points_to_the_report_before(folder, vc_index):
    publish(deliver(folder, 1000, 10))
    vc_index(folder, "holds", "release", 1, "--reason", "in error")
    publish(deliver(folder, day=TUESDAY))
    assert f"{MONDAY}.csv, row 2: north has 1000" in cause(folder)
    follow_advice(folder, "If the price is wrong")
    publish(folder)
    assert (versions(folder, MONDAY), versions(folder, TUESDAY)) == ([25_750, 1000], [1000])


@pytest.mark.parametrize(("setting", "through"), [("", MONDAY), ("first_publication = true", FRIDAY)])
def test_a_first_publication_is_listed_and_held_only_if_asked(tmp_path, setting, through):
    folder = deliver(start(Folder(tmp_path), settings=ON + setting), 30)
    publish_levels(folder)
    assert published_through(folder) == through
    with folder.inputs() as inputs:
        listed = "".join(records.describe_unheld_moves(inputs.db, "2000-01-01"))
    assert (f"{MONDAY} pair: A moved by a factor of 3" in listed) == (not setting)
