"""Made-up holdings, and the archives and XML filings that hold them, in the SEC's layouts."""

import io
import zipfile
import zlib
from dataclasses import asdict
from datetime import date, timedelta
from xml.sax.saxutils import escape

from vc_index_pipeline.project import PACKAGE, Project
from vc_index_pipeline.sources.nport.holdings import COLUMNS, FILED, Holding
from vc_index_pipeline.sources.nport.pricing.market import price_market
from vc_index_pipeline.sources.nport.watch_list import load_watch_list

WATCH_LIST = load_watch_list(Project(PACKAGE / "templates" / "nport"))


def held(registrant, period, price, shares=1000, issuer="Stripe Inc", filed=None, fund="", **others):
    """One private holding of common shares, filed 55 days after its valuation unless `filed` says when."""
    valued = date.fromisoformat(period)
    filing_date = date.fromisoformat(filed) if filed else valued + timedelta(days=55)
    cik, series = zlib.crc32(registrant.encode()) % 10**7, zlib.crc32((registrant + fund).encode()) % 10**9
    number = zlib.crc32(f"{series}{period}{filing_date}".encode()) % 10**6
    values = dict.fromkeys(COLUMNS, "") | {
        "accession": f"{cik:010}-{filing_date:%y}-{number:06}",
        "form": "NPORT-P",
        "cik": f"{cik:010}",
        "registrant": registrant,
        "series_id": f"S{series:09}",
        "series_name": f"{registrant} {fund or 'Growth'}",
        "period": valued,
        "filing_date": filing_date,
        "dated_by": FILED,
        "issuer": issuer,
        "title": issuer,
        "lei": "N/A",
        "cusip": "000000000",
        "isin_or_ticker": "N",
        "balance": str(shares),
        "units": "NS",
        "currency": "USD",
        "value_usd": f"{price * shares:.2f}",
        "asset_cat": "EC",
        "issuer_cat": "CORP",
        "restricted": "Y",
        "fair_value_level": "3",
        "country": "US",
    }
    return Holding(**values | others)


def quoted(registrant, period, price, **others):
    """A holding as funds file a listed share."""
    listed = {"fair_value_level": "1", "restricted": "N", "isin_or_ticker": "Y"}
    return held(registrant, period, price, **listed | others)


class Priced:
    """What the pricing makes of some holdings of one company."""

    def __init__(self, *holdings):
        market = price_market(holdings, WATCH_LIST)
        (self.history,) = market.histories.values()
        self.prices = [round(row.price, 2) for row in self.history.prices]
        self.days = [str(row.date) for row in self.history.prices]
        self.splits = [(str(split.date), split.ratio) for split in self.history.splits]
        self.exit = self.history.exit and (str(self.history.exit.date), self.history.exit.kind)
        self.left_out = [mark.left_out for mark in market.marks if mark.left_out]


def as_xml(*holdings, signed=None):
    """One filing. Its fund and dates are those of the first holding."""
    first, *_ = rows = [{name: escape(str(value)) for name, value in asdict(h).items()} for h in holdings]
    securities = "".join(
        f"""<invstOrSec><name>{h["issuer"]}</name><lei>{h["lei"]}</lei><title>{h["title"]}</title>
        <cusip>{h["cusip"]}</cusip>
        <identifiers>{'<ticker value="ABC"/>' * (h["isin_or_ticker"] == "Y")}</identifiers>
        <balance>{h["balance"]}</balance><units>{h["units"]}</units><curCd>{h["currency"]}</curCd>
        <valUSD>{h["value_usd"]}</valUSD><assetCat>{h["asset_cat"]}</assetCat>
        <issuerCat>{h["issuer_cat"]}</issuerCat><isRestrictedSec>{h["restricted"]}</isRestrictedSec>
        <invCountry>{h["country"]}</invCountry><fairValLevel>{h["fair_value_level"]}</fairValLevel></invstOrSec>"""
        for h in rows
    )
    signature = f"<signature><ncom:dateSigned>{signed}</ncom:dateSigned></signature>" if signed else ""
    return f"""
<?xml version="1.0" encoding="UTF-8"?>
<edgarSubmission xmlns="http://www.sec.gov/edgar/nport" xmlns:ncom="http://www.sec.gov/edgar/nportcommon">
<headerData><submissionType>{first["form"]}</submissionType></headerData>
<formData><genInfo><regName>{first["registrant"]}</regName><regCik>{first["cik"]}</regCik>
<seriesName>{first["series_name"]}</seriesName><seriesId>{first["series_id"]}</seriesId>
<repPdEnd>2030-12-31</repPdEnd><repPdDate>{first["period"]}</repPdDate></genInfo>
<invstOrSecs>{securities}</invstOrSecs>{signature}</formData></edgarSubmission>""".encode()


def archive_tables(*holdings):
    """The lines of each table of a quarterly archive."""
    filings = {h.accession: h for h in holdings}.values()
    tables = {
        "SUBMISSION": (
            "ACCESSION_NUMBER FILING_DATE SUB_TYPE REPORT_ENDING_PERIOD REPORT_DATE",
            [
                (
                    h.accession,
                    f"{h.filing_date:%d-%b-%Y}".upper(),
                    h.form,
                    "31-DEC-2030",
                    f"{h.period:%d-%b-%Y}",
                )
                for h in filings
            ],
        ),
        "REGISTRANT": (
            "ACCESSION_NUMBER CIK REGISTRANT_NAME",
            [(h.accession, h.cik, h.registrant) for h in filings],
        ),
        "FUND_REPORTED_INFO": (
            "ACCESSION_NUMBER SERIES_NAME SERIES_ID",
            [(h.accession, h.series_name, h.series_id) for h in filings],
        ),
        "IDENTIFIERS": (
            "HOLDING_ID IDENTIFIER_ISIN IDENTIFIER_TICKER",
            [(at, "", "ABC" * (h.isin_or_ticker == "Y")) for at, h in enumerate(holdings)],
        ),
        "FUND_REPORTED_HOLDING": (
            "ACCESSION_NUMBER HOLDING_ID ISSUER_NAME ISSUER_LEI ISSUER_TITLE ISSUER_CUSIP BALANCE UNIT "
            "CURRENCY_CODE CURRENCY_VALUE ASSET_CAT OTHER_ASSET ISSUER_TYPE IS_RESTRICTED_SECURITY "
            "FAIR_VALUE_LEVEL INVESTMENT_COUNTRY",
            [
                (
                    *(h.accession, at, h.issuer, h.lei, h.title, h.cusip, h.balance, h.units, h.currency),
                    *(
                        h.value_usd,
                        h.asset_cat,
                        h.other_asset,
                        h.issuer_cat,
                        h.restricted,
                        h.fair_value_level,
                        h.country,
                    ),
                )
                for at, h in enumerate(holdings)
            ],
        ),
    }
    return {
        name: ["\t".join(map(str, row)).encode() for row in (header.split(), *rows)]
        for name, (header, rows) in tables.items()
    }


def zipped(tables):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, lines in tables.items():
            archive.writestr(zipfile.ZipInfo(f"{name}.tsv"), b"\r\n".join([*lines, b""]))
    return content.getvalue()


def as_archive(*holdings):
    return zipped(archive_tables(*holdings))
