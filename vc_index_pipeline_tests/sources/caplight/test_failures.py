"""The key, the network and bad replies."""

import json
import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from filelock import FileLock

from vc_index_pipeline.errors import InputError, VcIndexError
from vc_index_pipeline.settings.caplight import Caplight as Settings
from vc_index_pipeline.sources.caplight import client
from vc_index_pipeline_tests.sources.caplight.server import KEY, TRADES, Caplight, Raw


@pytest.fixture
def pauses(monkeypatch, folder):
    settings = folder.project.settings_file.read_text()
    folder.settings(settings.replace("max_wait_seconds = 0", "max_wait_seconds = 100"))
    monkeypatch.setattr("time.sleep", (asked := []).append)
    return asked


def first_replies(*replies):
    waiting = list(replies)
    return lambda request, reply: waiting.pop(0) if waiting else reply


@pytest.mark.parametrize("key", [None, " ", "two\nlines"])
def test_without_a_usable_key_nothing_is_requested(api, folder, vc_index, monkeypatch, key):
    monkeypatch.setenv("CAPLIGHT_API_KEY", key) if key else monkeypatch.delenv("CAPLIGHT_API_KEY")
    status, _, err = vc_index(folder, "fetch", "caplight")
    assert status == 2 and "CAPLIGHT_API_KEY" in err and "lines" not in err
    assert api.requests == [] and not folder.project.feeds.exists()


def test_a_refused_key_is_not_tried_again_or_shown(api, fetcher, folder, vc_index, monkeypatch):
    monkeypatch.setenv("CAPLIGHT_API_KEY", "another-secret")
    status, out, err = vc_index(folder, "fetch", "caplight")
    assert status == 2 and "refused the key" in err and "another-secret" not in out + err
    assert len(api.requests) == 1 and fetcher.files() == {}


@pytest.mark.parametrize(
    "url", ["http://vendor.invalid/api", "vendor.invalid", "https://me:pw@vendor.invalid"]
)
def test_a_base_url_that_would_expose_the_key_is_refused(url):
    with pytest.raises(InputError, match="must be https"):
        client.base_url(Settings(), url)


def test_a_redirect_is_followed_on_the_same_host_only(api, fetcher):
    with closing(Caplight()) as other:
        api.fault = first_replies(Raw(302, headers=[("Location", f"{other.url}/v1/stock-splits?k={KEY}")]))
        with pytest.raises(VcIndexError, match="redirected to another host") as error:
            fetcher()
        assert other.requests == [] and KEY not in str(error.value)
    api.fault = first_replies(Raw(307, headers=[("Location", "all-with-data?pageNumber=1")]))
    assert fetcher()["companies"] == (2, 0, 0)


def test_retry_after_is_respected_in_both_forms(api, fetcher, pauses):
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=90), usegmt=True)
    api.fault = first_replies(
        Raw(429, headers=[("Retry-After", "7")]), Raw(503, headers=[("Retry-After", later)])
    )
    assert fetcher()["companies"] == (2, 0, 0)
    assert pauses[0] == 7 and 10 < pauses[1] <= 90


def test_retries_and_pauses_are_bounded(api, fetcher, pauses):
    api.fault = lambda request, reply: Raw(500)
    with pytest.raises(VcIndexError, match="HTTP 500, at try 3 of 3"):
        fetcher()
    api.fault = lambda request, reply: Raw(429, headers=[("Retry-After", "3600")])
    with pytest.raises(VcIndexError, match="pause of 3,600 seconds"):
        fetcher()
    assert pauses == [0.5, 1] and len(api.requests) == 4


def test_a_silent_server_times_out(api, fetcher):
    over = threading.Event()
    api.fault = lambda request, reply: over.wait(60) and reply
    fetcher.set("caplight.timeout_seconds = 0.05")
    with pytest.raises(VcIndexError, match="timed out"):
        fetcher()
    over.set()


def changed_records(change):
    return lambda reply: {**reply, "marketPriceData": change(reply["marketPriceData"])}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda reply: Raw(200, json.dumps(reply), cut=True), "the connection failed or was cut"),
        (lambda reply: Raw(200, "<html>"), "not JSON"),
        (lambda reply: {}, "the list 'marketPriceData' is missing"),
        (lambda reply: {**reply, "pagination": None}, "the field 'pagination' is missing"),
        (lambda reply: {**reply, "companyMeta": {"caplightId": "z"}}, "about another company"),
        (changed_records(lambda records: []), "the page is empty"),
        (changed_records(lambda records: records[1:]), "9 different records came, of 10"),
        (changed_records(lambda old: [{"date": "2024-02-08"}, *old[1:]]), "the field 'price' is missing"),
        (changed_records(lambda old: [{**old[0], "price": -1}, *old[1:]]), "'price' is unusable"),
        (changed_records(lambda old: [{**old[0], "date": "8/2/24"}, *old[1:]]), "'date' is unusable"),
    ],
)
def test_a_bad_reply_leaves_no_file_and_the_next_fetch_is_up_to_date(
    api, fetcher, folder, vc_index, spoil, message
):
    api.page_size = 5
    spoiled = {"caplightId": "b", "utcHour": "20", "pageNumber": "2"}
    api.fault = lambda request, reply: spoil(reply) if request.query == spoiled else reply
    status, _, err = vc_index(folder, "fetch", "caplight")
    assert status == 1 and message in err and fetcher.files() == {}

    api.fault = first_replies()
    api.price("a", "2024-02-15", 11)  # the failed fetch had finished this company
    assert vc_index(folder, "fetch", "caplight")[0] == 0
    prices = [(row["date"], row["company_id"], row["price"]) for row in fetcher.written("vendor_prices")]
    assert (len(prices), prices[-1]) == (21, ("2024-02-15", "a", "11"))


def test_a_list_that_moves_between_pages_is_read_again(api, fetcher):
    api.page_size = 1
    api.trade("a", "second", "2024-02-06", 5)
    moved = [api.trades["a"]["t-a"]]

    def repeat_once(request, reply):
        second_page = request.path == TRADES and request.query["pageNumber"] == "2"
        return {**reply, "tradeHistory": [moved.pop()]} if second_page and moved else reply

    api.fault = repeat_once
    assert fetcher()["trades"] == (3, 0, 0)


def test_no_file_moves_while_a_run_holds_the_warehouse(fetcher, folder):
    fetcher.set("warehouse.lock_timeout_seconds = 0")
    with FileLock(folder.root / "warehouse.lock"), pytest.raises(VcIndexError, match="still held"):
        fetcher()
    assert fetcher.files() == {}


def test_two_fetches_do_not_run_at_once(api, fetcher, folder):
    with (
        FileLock(folder.root / "feeds/.caplight/fetch.lock"),
        pytest.raises(VcIndexError, match="Another fetch"),
    ):
        fetcher()
    assert api.requests == []


def test_named_companies_are_fetched_without_the_list(api, fetcher):
    api.fault = lambda request, reply: Raw(403) if request.path.endswith("all-with-data") else reply
    with pytest.raises(InputError, match=r"name the companies in caplight\.companies"):
        fetcher()
    fetcher.set('caplight.companies = ["b.example"]')
    fetcher()
    assert [row["name"] for row in fetcher.written("companies")] == ["Bellows"]


def test_optional_fields_may_be_null_or_absent(api, fetcher):
    api.companies["a"].update(name=None, domain=None, pitchbookId=None, status=None)
    del api.companies["b"]["caplightIds"]
    api.rounds["r-a"].update(isDeleted=None, restricted={"fields": None})
    api.rounds["r-b"]["completedAt"] = None

    def without_v2_ids(request, reply):
        if "fundingRounds" not in reply:
            return reply
        rounds = [{**r, "company": {"caplightIds": {"v1Id": r["id"][-1]}}} for r in reply["fundingRounds"]]
        return {**reply, "fundingRounds": rounds}

    api.fault = without_v2_ids
    fetcher()
    assert [row["name"] for row in fetcher.written("companies")] == ["a", "Bellows"]
    assert [row["round_id"] for row in fetcher.written("funding_rounds")] == ["r-a"]
    assert "round of Bellows has no date" in fetcher.warnings


def test_a_fault_in_a_list_of_all_companies_ends_with_the_companys_exclusion(api, fetcher):
    api.split("b", "2024-02-06", None)
    api.rounds["r-b"].update(status=None, completedAt="2024-01")
    with pytest.raises(VcIndexError, match=r"'postSplitShares' is missing.*add 'b' to caplight\.exclude"):
        fetcher()
    fetcher.set('caplight.exclude = ["b"]')
    assert fetcher()["funding_rounds"] == (1, 0, 0)
