"""A funding round that makes an exited company private again raises an alert, whatever its source."""

from datetime import date

from vc_index_pipeline_tests.two_companies import start

ACTIONS = """
date,company_id,action
2024-03-01,A,ipo
2024-03-04,A,buyout
2024-03-01,B,merger
2024-03-12,B,bankruptcy
"""
ROUNDS = """
date,company_id,post_money
2024-02-27,A,1000000000
2024-03-09,A,2000000000
2024-03-13,A,3000000000
2024-03-01,B,1000000000
2024-03-12,B,1000000000
"""
ALERTS = "select date, company_id, vendor, message from price_alerts where kind = 'revived'"


def test_only_the_round_that_revives_raises_it_and_it_goes_with_the_round(folder):
    """A's round of Saturday 9 March counts on Monday. Each of B's is on the day of an exit."""
    start(folder, "2024-03-15").write("feeds/corporate_actions.csv", ACTIONS)
    folder.write("feeds/funding_rounds.csv", ROUNDS)
    folder.update(date(2024, 3, 8))
    [(*where, message)] = folder.update().rows(ALERTS)
    assert where == [date(2024, 3, 11), "A", "(rounds)"]
    assert "$2,000,000,000 makes the company private again after its buyout on 2024-03-04" in message

    folder.write("feeds/funding_rounds.csv", ROUNDS.replace("2024-03-09,A,2000000000\n", ""))
    assert [row[:2] for row in folder.update().rows(ALERTS)] == [(date(2024, 3, 13), "A")]
