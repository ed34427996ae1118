"""The table of price alerts."""

from vc_index_pipeline.schemas.declaration import COMPANY, DATE, Column, Table

PRICE_ALERTS = Table(
    "price_alerts",
    "Prices that look wrong. An alert changes no price; an override does.",
    ("date", "company_id", "vendor", "kind"),
    (
        DATE,
        COMPANY,
        Column(
            "vendor",
            "text",
            "The vendor; `(public)` for a close after an IPO, `(listed)` for a security's, "
            "`(rounds)` for a funding round, `(actions)` for a corporate action, `(rates)` for a currency.",
        ),
        Column(
            "kind",
            "text",
            "What was seen.",
            choices=(
                "jump",
                "vendors_apart",
                "frozen",
                "silent",
                "old_basis",
                "revived",
                "exit_price",
                "not_applied",
                "dividend",
                "market_cap",
                "still_quoted",
                "no_closes",
                "repeated_rate",
            ),
        ),
        Column("message", "text", "The figures, and the likely cause."),
    ),
)
