"""Fetching from the mock: fair access, resuming, and what a failure leaves behind."""

import os
import shutil
import time
from datetime import date
from types import SimpleNamespace

import pytest

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.sources.nport import sec as sec_module
from vc_index_pipeline.sources.nport.fetch import Options, fetch
from vc_index_pipeline_tests.sources.nport.filings import as_archive, held, quoted
from vc_index_pipeline_tests.support import silent

TODAY = date(2020, 6, 1)
TOO_MANY = b"<html><title>SEC.gov | Request Rate Threshold Exceeded</title></html>"
UNDECLARED = b"<html><h1>Your Request Originates from an Undeclared Automated Tool</h1></html>"
ROWS = ["2019-11-24,nport,stripe,10", "2020-02-24,nport,stripe,11", "2020-05-25,nport,stripe,12"]


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The pauses that were asked for. The clock moves on by them, and only by them."""
    asked = []
    monkeypatch.setattr(time, "sleep", asked.append)
    monkeypatch.setattr(time, "monotonic", lambda: sum(asked))
    return asked


@pytest.fixture(autouse=True)
def filings(sec):
    figma = held("A", "2019-09-30", 5, issuer="Figma Inc")
    sec.archives["2019q4"] = as_archive(held("A", "2019-09-30", 10), figma)
    sec.archives["2020q1"] = as_archive(held("A", "2019-12-31", 11))
    sec.filings.append([held("A", "2020-03-31", 12)])


def run(project, today=TODAY):
    return fetch(project.project, Options(), silent, today)


def prices(project):
    return (project.root / "feeds/vendor_prices/0-nport.csv").read_text().splitlines()[1:]


def feeds(project):
    return {path: path.is_file() and path.read_bytes() for path in project.project.feeds.rglob("*")}


def test_history_comes_from_archives_and_the_rest_from_single_filings_and_nothing_twice(project, sec):
    fetched = run(project)
    assert (prices(project), fetched.archives, fetched.filings, fetched.through) == (ROWS, 2, 1, TODAY)
    before, again = feeds(project), run(project)
    assert (again.archives, again.filings, feeds(project)) == (0, 0, before)

    project.write("watch_list.toml", 'companies.figma.name = "Figma"')
    run(project)
    assert prices(project) == ["2019-11-24,nport,figma,5"]
    assert (len(sec.asked_for(".zip")), len(sec.asked_for("primary_doc"))) == (2, 1)


def test_the_size_of_the_download_is_said_before_any_request_and_must_fit_on_the_disk(
    project, sec, monkeypatch
):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=300_000_000))
    said = []
    with pytest.raises(VcIndexError, match=r"has 0\.3 GB of free space, and the fetch needs 1\.4 GB"):
        fetch(project.project, Options(), said.append, date(2026, 10, 5))
    assert "2019q4 to 2026q3, about 12.3 GB" in said[0] and "--from DATE" in said[0]  # 28 times 440 MB
    assert sec.log == []


def test_a_start_date_spares_the_earlier_archives_in_later_fetches_too(project, sec):
    fetch(project.project, Options(first=date(2020, 3, 31)), silent, TODAY)
    run(project)
    assert (prices(project), sec.asked_for("2019q4")) == (ROWS[1:], [])


def test_the_next_archive_repeats_the_single_filings_and_changes_no_price(project, sec):
    run(project)
    sec.archives["2020q2"] = as_archive(*sec.filings[0])
    fetched = run(project, date(2020, 7, 20))
    assert (prices(project), fetched.archives, fetched.marks) == (ROWS, 1, 3)


def test_a_quarter_without_an_archive_is_fetched_filing_by_filing(project, sec):
    del sec.archives["2019q4"]
    sec.filings.append([held("A", "2019-09-30", 10)])
    assert (run(project).filings, prices(project)) == (2, ROWS)


def test_a_company_that_is_listed_is_not_searched_for(project, sec):
    sec.archives["2020q1"] = as_archive(quoted("A", "2019-12-31", 11))
    run(project)
    assert (len(sec.asked_for("stripe")), len(sec.asked_for("canva"))) == (0, 1)


def test_the_search_is_paged_and_a_capped_one_is_split_by_date(project, sec, monkeypatch):
    sec.page_size, sec.most_results = 3, 8
    monkeypatch.setattr(sec_module, "_MAX_SEARCH_RESULTS", 8)
    sec.filings = [[held(f"F{day}", "2020-03-31", 12, filed=f"2020-05-{day}")] for day in range(10, 20)]
    fetched = run(project)
    assert (fetched.filings, fetched.warnings, len(sec.asked_for("primary_doc"))) == (10, [], 10)


def test_every_request_names_the_user_and_they_are_an_eighth_of_a_second_apart(project, sec, pauses):
    run(project)
    assert {headers["User-Agent"] for _, headers in sec.log} == {"Jane Doe jane@example.com"}
    assert pauses == [0.125] * (len(sec.log) - 1)


@pytest.mark.parametrize("agent", ["", "Jane Doe", "jane@example.com", "Jane\nDoe jane@example.com"])
def test_without_a_name_and_an_address_nothing_is_requested(project, sec, vc_index, agent):
    os.environ["SEC_USER_AGENT"] = agent
    status, _, err = vc_index(project, "fetch", "nport")
    assert (status, sec.log, "SEC_USER_AGENT" in err) == (2, [], True)


@pytest.mark.parametrize(
    ("part", "status", "body", "error", "message"),
    [
        ("search-index", 403, TOO_MANY, VcIndexError, "ten minutes"),
        ("primary_doc", 429, b"<Error/>", VcIndexError, "ten minutes"),
        ("primary_doc", 200, TOO_MANY, VcIndexError, "ten minutes"),
        ("search-index", 200, TOO_MANY, VcIndexError, "ten minutes"),
        ("2020q2", 403, UNDECLARED, InputError, "did not accept SEC_USER_AGENT"),
        ("search-index", 403, UNDECLARED, InputError, "undeclared automated tool. Set it"),
        ("2020q2", 403, b"<Error>AccessDenied</Error>", VcIndexError, "Check any proxy"),
        ("2020q2", 200, b"not a zip", VcIndexError, "could not be read"),
        ("search-index", 200, b"{}", VcIndexError, "no list of filings"),
    ],
)
def test_a_refusal_or_a_bad_reply_ends_the_fetch_at_once_and_leaves_the_feeds(
    project, sec, part, status, body, error, message
):
    run(project)
    before = feeds(project)
    sec.filings.append([held("A", "2020-06-30", 13)])
    sec.log.clear()
    sec.replies[part] = (status, body, {})
    with pytest.raises(error, match=f"(?s){message}.*No feed file was changed"):
        run(project, date(2020, 9, 1))
    assert (feeds(project), len(sec.asked_for(part)), part in sec.log[-1][0]) == (before, 1, True)
    sec.replies.clear()
    run(project, date(2020, 9, 1))
    assert prices(project) == [*ROWS, "2020-08-24,nport,stripe,13"]


def test_an_outage_is_tried_again_after_the_pause_that_it_asks_for(project, sec, pauses):
    sec.replies["2019q4"] = (503, b"", {"Retry-After": "7"})
    with pytest.raises(VcIndexError, match="HTTP 503, at try 5 of 5"):
        run(project)
    assert (pauses, feeds(project)) == ([7] * 4, {})


@pytest.mark.parametrize("reply", [(404, b"", {}), (200, b"<edgarSubmission>", {})])
def test_one_unreadable_filing_is_a_warning_and_is_asked_for_again(project, sec, reply):
    sec.replies["primary_doc"] = reply
    (warning,) = run(project).warnings
    assert (sec.filings[0][0].accession in warning, prices(project)) == (True, ROWS[:2])
    sec.replies.clear()
    assert (run(project).warnings, prices(project)) == ([], ROWS)


@pytest.mark.parametrize("serves_ranges", [True, False])
def test_a_broken_download_is_resumed(project, sec, serves_ranges):
    sec.cut_after, sec.serves_ranges = [100, 150], serves_ranges
    run(project)
    asked = [headers["Range"] for headers in sec.asked_for("2019q4")]
    assert (asked, prices(project)) == ([None, "bytes=100-", f"bytes={250 if serves_ranges else 150}-"], ROWS)


@pytest.mark.parametrize("replaced", [False, True])
def test_so_is_one_that_an_earlier_fetch_left_unless_the_archive_has_changed(project, sec, replaced):
    sec.cut_after = [500, 0, 0, 0, 0]
    with pytest.raises(VcIndexError, match="was cut"):
        run(project)
    if replaced:
        sec.archives["2019q4"] = as_archive(held("A", "2019-09-30", 10, 5000))
    run(project)
    assert (sec.asked_for("2019q4")[-1]["Range"], prices(project)) == ("bytes=500-", ROWS)
