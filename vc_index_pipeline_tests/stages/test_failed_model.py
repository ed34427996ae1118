"""A failure of the modelled price stops no index that is priced otherwise."""

from vc_index_pipeline.stages import modelled_prices
from vc_index_pipeline_tests.two_companies import start, versions


def test_the_standard_error_is_empty_until_a_later_run_fills_it(folder, vc_index, monkeypatch):
    start(folder, settings="[indexes.filtered]")
    errors = "select count(*) > 0, count(standard_error) = count(*) from consolidated_prices"
    with monkeypatch.context() as broken:
        broken.setattr(modelled_prices, "estimate", lambda *_: 1 / 0)
        status, _, said = vc_index(folder, "run")
        assert (status, "warning: modelled_prices failed" in said) == (0, True)
        assert folder.rows("select count(standard_error) from consolidated_prices") == [(0,)]
        assert versions(folder, "2024-04-05") == [1000]
        assert folder.rows("select max(date)::varchar from published_levels where index_id = 'filtered'") == [
            ("2024-04-05",)
        ]
    assert vc_index(folder, "run")[0] == 0
    assert folder.rows(errors) == [(True, True)]
    assert folder.rows("from restatements") == []


def test_an_index_at_the_modelled_price_stops_and_says_why(folder, monkeypatch):
    start(folder, settings='[indexes.on_the_model]\nprice = "modelled"')
    with monkeypatch.context() as broken:
        broken.setattr(modelled_prices, "estimate", lambda *_: 1 / 0)
        folder.update()
    assert folder.rows("select distinct index_id from index_levels") == [("pair",)]
    assert folder.rows("select index_id, message like '%modelled price%' from review_failures") == [
        ("on_the_model", True)
    ]
    assert len(folder.update().rows("select distinct index_id from index_levels")) == 2
    assert folder.rows("from review_failures") == []
