import pytest

from vc_index_pipeline.feeds.units.wording import mentions_in_label, mentions_in_prose


def summary(mentions):
    """`EUR e6` for millions of euros. A doubtful mention ends in `?`, and one not understood is in quotes."""

    def word(mention):
        if not mention.understood:
            return repr(mention.text)
        codes = mention.currencies
        text = f"e{mention.power}" if mention.power else min(codes) if len(codes) == 1 else mention.text
        return text + "?" * (not mention.certain)

    return " ".join(map(word, mentions))


HEADERS = {
    "EUR": [
        "post_money_eur",
        "Price (€)",
        "price in euros",
        "postMoneyEur",
        "PRICEEUR",
        "EUR Price",
        "Kurs [EUR]",
    ],
    "CAD": ["Price (C$)", "Price (CAD $)", "Price, Canadian dollars", "Price (CA$)", "Price ($CAD)"],
    "AUD": ["Price (A$)", "Price AU$"],
    "NZD": ["Price (NZ$)"],
    "MXN": ["Price (MXN)", "price_mxn"],
    "BRL": ["Preço (R$)"],
    "TRY": ["price_try"],
    "KZT": ["Price (KZT)"],
    "RMB": ["Price (RMB)"],
    "GBX": ["Close (GBp)", "Close (p)", "close_gbx", "Close in pence", "closeGBp"],
    "GBP": ["Close (£)", "close_gbp"],
    "USX": ["Price (US cents)", "Price (USc)"],
    "USD": [
        "Price (USD)",
        "Price (US$/share)",
        "price_usd",
        "Price (USD, converted from EUR)",
        "Series B USD",
    ],
    "USD e9": ["Valuation (US$ billions)", "Valuation (Billion USD)", "valuation_usd_bn", "Valuation USDbn"],
    "USD e6": [
        "(USD Million)",
        "USD mln",
        "post_money_usd_m",
        "valuation_musd",
        "valuationUSDm",
        "Val (US$mm)",
    ],
    "$ e6": ["Value (M$)", "Value ($ mil)", "Value ($MM)", "Value, $m", "Value (in $1,000,000)"],
    "$ e3": ["Value ($'000)", "Value ($000s)", "Value ($K)"],
    "EUR e3": ["Wert (TEUR)", "Value kEUR"],
    "EUR e6": ["Wert in Mio. €", "Value (€m)"],
    "INR e7": ["Valuation (₹ crore)"],
    "e3": ["Volume (000s)", "Value (x1000)", "Value (in thousands)"],
    "e6": ["Shares (m)", "valuation_mln", "Value (1e6)", "valuation_millions"],
    "'Galleons'": ["Price (Galleons)", "Price in Galleons"],
    "USD 'lacs'": ["Value USD lacs"],
    "'億'": ["評価額 (億)"],
    "'local'": ["post_money_local"],
    "": ["price", "Valuation (post-money)", "Price (Series B)", "Valeur", "3M volume", "Price (all)", "pps"],
}
TITLES = {
    "EUR": [
        "All prices EUR",
        "Rounds in euros",
        "Currency: EUR",
        "Funding rounds - EUR",
        "* in €",
        "EUR prices",
    ],
    "MXN": ["All values in MXN", "Amounts in Mexican pesos"],
    "JPY e6": ["Millions of yen", "Q1 2025 (JPY mn)"],
    "USD e9": ["Billions of U.S. dollars", "Valuations, USD bn"],
    "USD": [
        "Amounts in USD (converted from EUR)",
        "Rounds in EUR were converted to USD",
        "ALL PRICES IN USD",
    ],
    "USD MXN?": ["Valuations in USD, amounts raised in MXN"],
    "EUR?": ["Rounds over €100M", "From the EUR desk"],
    "GBP?": ["Source: Sterling"],
    "e6": ["Note: valuations in millions"],
    "$?": ["Private Companies Valued at $1B+ (as of July 3rd, 2025)", "Rounds above $1 billion"],
    "": [
        *("TOP 1000 ROUNDS", "Investments in Sterling Partners", "Euro area unicorns", "Deals won"),
        *("Billion Dollar Startup Club", "Date (mm/dd/yyyy)", "Acme Sdn Bhd", "Up 5 per cent", "Page 1 of 2"),
        *("Prepared by Ron", "Series B", "(1000 rows)", "Report for J. P. Morgan", "see p. 4"),
    ],
}


@pytest.mark.parametrize(("read", "cases"), [(mentions_in_label, HEADERS), (mentions_in_prose, TITLES)])
def test_the_units_in_a_text(read, cases):
    expected = {text: units for units, texts in cases.items() for text in texts}
    assert {text: summary(read(text)) for text in expected} == expected
