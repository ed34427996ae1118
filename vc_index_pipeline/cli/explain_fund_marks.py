"""The fund marks behind a company's price, as text."""

from vc_index_pipeline.analysis.results import Record
from vc_index_pipeline.cli.printing import show, show_table
from vc_index_pipeline.sources.nport.holdings import FILED, security_label
from vc_index_pipeline.sources.nport.output import MARKS

SHOWN_HOLDINGS = 12


def _price(price: float | None) -> str:
    return "-" if price is None else f"{price:,.4f}"


def _source(mark: Record) -> tuple[str, ...]:
    filed = f"{mark['filed_on']}{'' if mark['dated_by'] == FILED else ' (estimated)'}"
    security = security_label(mark["issuer"], mark["title"])
    return _price(mark["filed_price"]), mark["valued_on"], filed, mark["accession"], mark["fund"], security


def show_fund_marks(found: Record) -> None:
    header = ("as filed", "valued", "filed", "accession", "fund", "security")
    if found["votes"]:
        show(
            f"\nFund marks behind the price of {found['price']:,.4f} on {found['date']}, one for each family"
        )
        show_table([("vote", *header), *((_price(v["price"]), *_source(v)) for v in found["votes"])], (0, 1))
        if not found["in_use"]:
            show(
                "  That is not the price above: a fetch since the last run, or a correction, has changed it."
            )
    marks = sorted(found["latest_filed"], key=lambda mark: not mark["left_out"])
    count = f"{SHOWN_HOLDINGS} of {len(marks)}; " * (len(marks) > SHOWN_HOLDINGS)
    show(f"\nHoldings filed on {marks[0]['filed_on']} ({count}{MARKS} has every day's)")
    rows = [
        (*_source(m), f"left out: {m['left_out']}" if m["left_out"] else "") for m in marks[:SHOWN_HOLDINGS]
    ]
    show_table([(*header, ""), *rows], right=(0,))
