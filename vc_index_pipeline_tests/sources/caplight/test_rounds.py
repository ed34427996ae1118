"""Which of Caplight's rounds count: those that sold shares, of a company that they would not revive."""

import json

import pytest

from vc_index_pipeline.sources.caplight.replies import Round

EXIT = "date,company_id,action\n2024-01-22,{},acquisition\n"


def round_ids(fetcher):
    return sorted(row["round_id"] for row in fetcher.written("funding_rounds"))


@pytest.mark.parametrize(
    ("name", "amounts", "counts"),
    [
        ("Series C", {}, True),
        (None, {}, True),
        ("Debt", {}, False),
        ("Venture debt", {"total": 50}, False),
        ("Convertible Notes", {}, False),
        ("Non-equity assistance", {}, False),
        ("Grant", {}, False),
        ("Series C and Debt", {}, True),
        ("Convertible preferred", {}, True),
        ("Debt", {"total": 50, "equity": 10, "debt": 40}, True),
        ("Series C", {"total": 50, "debt": 50}, False),
        ("Series C", {"equity": 0, "debt": 50}, False),
        ("Series C", {"debt": 20}, True),
        ("Later stage", {"total": 50, "debt": 20}, True),
        (None, {"debt": 20}, False),
    ],
)
def test_equity_is_told_by_the_amounts_and_then_by_the_name(name, amounts, counts):
    money = {part: {"amount": amount, "currency": "USD"} for part, amount in amounts.items()}
    assert Round.model_validate({"id": "r", "roundName": name, "amounts": money}).is_equity is counts


def test_debt_gives_no_row_and_is_withdrawn_if_an_earlier_release_fetched_it(api, fetcher, folder):
    api.round("a", "loan", "2024-02-01", 9e9)
    fetcher()
    assert round_ids(fetcher) == ["loan", "r-a", "r-b"]
    api.rounds["loan"]["roundName"] = "Debt"  # no update, so only a new reading from the start finds it
    path = folder.root / "feeds/.caplight/state.json"
    state = json.loads(path.read_text())
    path.write_text(json.dumps({k: v for k, v in state.items() if k not in ("equity_only", "exited")}))
    assert fetcher() == {"funding_rounds": (0, 0, 1)}
    assert round_ids(fetcher) == ["r-a", "r-b"]


def test_no_round_revives_a_company_that_caplight_lists_as_exited(api, fetcher, folder):
    folder.write("feeds/aliases.csv", "alias,company_id\na.example,anvil\n")
    folder.write("feeds/corporate_actions.csv", EXIT.format("anvil") + "2024-01-22,b,buyout\n")
    api.companies["a"]["status"] = "Acquired"
    for company in "ab":
        api.round(company, f"later-{company}", "2024-02-01", 9e9, roundName="Series D")
    fetcher()
    assert round_ids(fetcher) == ["later-b", "r-a", "r-b"]
    assert "Rounds after the exit of Anvil are left out" in fetcher.warnings

    trades, api.trades["a"] = api.trades["a"], {}  # so Caplight no longer lists it
    fetcher()
    assert "later-a" not in round_ids(fetcher)

    api.trades["a"], api.companies["a"]["status"] = trades, "Private"
    fetcher()
    assert "later-a" in round_ids(fetcher)


def test_an_exit_that_is_recorded_later_withdraws_the_round(api, fetcher, folder):
    api.companies["a"]["status"] = "Acquired"
    api.round("a", "later", "2024-02-01", 9e9)
    fetcher()
    folder.write("feeds/corporate_actions.csv", EXIT.format("a"))
    assert fetcher() == {"funding_rounds": (0, 0, 1)}
