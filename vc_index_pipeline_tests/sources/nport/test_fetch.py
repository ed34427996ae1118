"""From files on disk to an index and its explanation, through the commands."""

import json
import os
import shutil
from datetime import date

import pandas as pd
import pytest

from vc_index_pipeline.sources.nport.fetch import Options, fetch
from vc_index_pipeline.sources.nport.holdings import SCHEMA
from vc_index_pipeline_tests.sources.nport.filings import as_archive, as_xml, held, quoted
from vc_index_pipeline_tests.support import silent

STRIPE = [held("A", "2019-09-30", 10), held("A", "2019-12-31", 4, 3000), held("A", "2020-03-31", 5, 3000)]
CANVA = held("B", "2019-09-30", 50, issuer="Canva Inc")


def text(project, name):
    return (project.root / name).read_text()


def prices(project):
    return text(project, "feeds/vendor_prices/0-nport.csv").splitlines()[1:]


def test_files_need_no_network_and_the_summary_names_what_was_not_used(project, sec, vc_index):
    del os.environ["SEC_USER_AGENT"]
    others = [
        held("A", "2019-09-30", 1, units="PA"),
        held("A", "2019-09-30", 7, issuer="=Small Inc"),
        *(held(name, "2019-09-30", 900, issuer="Figma Inc") for name in "AB"),
        quoted("A", "2019-09-30", 5000, issuer="Listed Corp"),
    ]
    project.write("in/2019q4_nport.zip", as_archive(STRIPE[0], *others))
    project.write("in/one.xml", as_xml(STRIPE[1]))
    status, out, err = vc_index(project, "fetch", "nport", "--files", project.root / "in")
    assert (status, sec.log) == (0, [])
    assert prices(project) == ["2019-11-24,nport,stripe,10", "2020-02-29,nport,stripe,4"]
    assert "one.xml is dated 2020-02-29, 60 days after its valuation" in err
    for words in ("1  debt", "stripe: a split, 3 for 1", "Figma Inc   $1,800,000", "gives no filing date"):
        assert words in out
    assert text(project, "nport/unmatched.csv").splitlines()[1:] == [
        "Figma Inc,1800000,2,2019-11-24,[companies.figma]",
        "'=Small Inc,7000,1,2019-11-24,[companies.small]",
    ]


def test_the_printed_line_adds_a_company_with_its_history_and_its_listing(project, vc_index):
    project.write("watch_list.toml", '[companies.stripe]\nfiled_in = ["US"]\n[families]\nA = ["A"]\n')
    private = [
        held("A", "2019-09-30", 20, 10**6, issuer="Magic Leap, Inc."),
        held("B", "2019-09-30", 20, 10**6, issuer="N/A", title="MAGIC LEAP SER C CVT PFD"),
    ]
    later = [quoted("A", "2020-12-31", 30, issuer=name) for name in ("MAGIC LEAP INC-CLASS A", "Listed Corp")]
    later += [held("A", "2020-12-31", 1, issuer="Borrower Inc", units="PA", asset_cat="LON")]
    later += [held("A", "2020-12-31", 5, issuer="Stripe Inc", country="JP")]
    first = project.write("a.zip", as_archive(*private))
    vc_index(project, "fetch", "nport", "--files", first)
    out = vc_index(project, "fetch", "nport", "--files", project.write("b.zip", as_archive(*later)))[1]
    assert "$40,000,000" in out and "[companies.magic_leap]" in out and "# a namesake of stripe" in out
    stored = {
        name for path in project.root.glob(".nport/holdings/*") for name in pd.read_parquet(path)["issuer"]
    }
    assert stored == {"Magic Leap, Inc.", "N/A", "MAGIC LEAP INC-CLASS A", "Stripe Inc"}

    project.write("watch_list.toml", text(project, "watch_list.toml") + "[companies.magic_leap]\n")
    assert (
        "2021-02-24 magic_leap: the company is listed"
        in vc_index(project, "fetch", "nport", "--files", first)[1]
    )
    assert prices(project) == ["2019-11-24,nport,magic_leap,20"]
    assert "magic_leap,Magic Leap," in text(project, "feeds/companies/0-nport.csv")


def test_a_project_of_the_last_release_keeps_its_store_and_its_rows(project):
    old = pd.DataFrame([vars(STRIPE[0])]).drop(columns="country")
    project.write(".nport/holdings/2019q4.parquet", old.to_parquet(schema=SCHEMA.remove(len(SCHEMA) - 1)))
    companies = "company_id,name\ncanva,Canva\nstripe,Stripe\n"
    project.write("feeds/companies/0-nport.csv", companies)
    through = "date,vendor,company_id,price\n2019-11-25,nport_through,stripe,10\n"
    old_through = project.write("feeds/vendor_prices/0-nport-through.csv", through)
    fetch(project.project, Options(files=[project.write("a.zip", as_archive(STRIPE[1]))]), silent)
    assert prices(project) == ["2019-11-24,nport,stripe,10", "2020-02-24,nport,stripe,4"]
    assert (text(project, "feeds/companies/0-nport.csv"), old_through.exists()) == (companies, False)
    assert text(project, "feeds/complete_through/0-nport.csv") == "date,vendor\n2020-02-24,nport\n"


def test_one_bad_file_changes_nothing_now_or_later(project, vc_index):
    good, bad = project.write("a.zip", as_archive(CANVA)), project.write("b.xml", b"<edgarSubmission>")
    status, _, err = vc_index(project, "fetch", "nport", "--files", good, bad)
    assert (status, "b.xml" in err, list(project.project.feeds.iterdir())) == (2, True, [])
    vc_index(project, "fetch", "nport", "--files", project.write("c.zip", as_archive(STRIPE[0])))
    assert prices(project) == ["2019-11-24,nport,stripe,10"]


def test_a_lone_filing_takes_its_real_date_when_its_archive_arrives(project):
    for name, content, day in (("a.xml", as_xml(CANVA), "29"), ("a.zip", as_archive(CANVA), "24")):
        fetch(project.project, Options(files=[project.write(name, content)]), silent)
        assert prices(project) == [f"2019-11-{day},nport,canva,50"]


def test_a_project_that_was_copied_without_its_store_keeps_its_history(project):
    for at, holding in enumerate(STRIPE[:2]):
        shutil.rmtree(project.root / ".nport", ignore_errors=True)
        fetch(project.project, Options(files=[project.write(f"{at}.zip", as_archive(holding))]), silent)
    assert prices(project) == ["2019-11-24,nport,stripe,10", "2020-02-24,nport,stripe,4"]


def test_a_flag_of_the_other_vendor_and_a_missing_watch_list_are_refused(project, vc_index):
    assert vc_index(project, "fetch", "nport", "--full")[0] == 2
    assert vc_index(project, "fetch", "nport", "--from", "2999-01-01")[0] == 2
    (project.root / "watch_list.toml").unlink()
    status, _, err = vc_index(project, "fetch", "nport")
    assert (status, "init --template nport" in err) == (2, True)


@pytest.fixture
def calculated(project, sec):
    """Stripe gains 20% through a split, then 25%, and is listed. Canva is marked only once."""
    sec.archives["2019q4"] = as_archive(STRIPE[0], CANVA)
    sec.archives["2020q1"] = as_archive(STRIPE[1])
    sec.archives["2020q2"] = as_archive(STRIPE[2])
    sec.filings.append([quoted("A", "2020-06-30", 99)])
    fetch(project.project, Options(), silent, date(2020, 9, 1))
    return project.update()


def test_the_index_follows_the_marks_drops_the_silent_and_the_listed_and_reaches_today(calculated):
    levels = dict(calculated.rows("select date::text, level from index_levels"))
    assert (min(levels), max(levels)) == ("2019-12-20", "2020-09-01")
    assert [
        levels[day] for day in ("2020-02-21", "2020-02-24", "2020-05-22", "2020-05-26", "2020-09-01")
    ] == (pytest.approx([1000, 1100, 1100, 1237.5, 1237.5]))
    sql = "select company_id, max(date)::text from index_constituents group by all"
    assert dict(calculated.rows(sql)) == {"canva": "2020-06-18", "stripe": "2020-08-21"}
    assert calculated.rows("select company_id, kind from price_alerts") == [("canva", "silent")]


def test_explain_leads_from_a_price_to_the_fund_the_security_and_the_filing(calculated, vc_index):
    arguments = ("explain", "stripe", "--date", "2020-03-02")
    out = vc_index(calculated, *arguments)[1]
    assert f"2019-12-31  2020-02-24  {STRIPE[1].accession}  A Growth  Stripe Inc" in out
    assert STRIPE[2].accession not in out
    trace = json.loads(vc_index(calculated, *arguments, "--json")[1])["fund_marks"]
    assert (trace["in_use"], [vote["price"] for vote in trace["votes"]]) == (True, [4])

    amended = held("A", "2019-12-31", 4.4, 3000, filed="2020-02-28", form="NPORT-P/A")
    fetch(calculated.project, Options(files=[calculated.write("a.zip", as_archive(amended))]), silent)
    assert "That is not the price above" in vc_index(calculated, *arguments)[1]
