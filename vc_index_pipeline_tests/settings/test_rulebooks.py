"""Rulebooks in TOML, and what a mistake in them or in the settings is told."""

import re

import pytest

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline_tests.support import REPOSITORY


def rulebooks(folder, settings=""):
    folder.settings(settings)
    return load_config(folder.project).rulebooks


def test_a_change_to_a_built_in_index_keeps_the_rest_and_reaches_what_extends_it(folder):
    found = rulebooks(folder, "[indexes.unicorn_20]\nselection.count = 30")
    for index_id in ("unicorn_20", "unicorn_20_vintage_2025"):
        selection = found[index_id].selection
        assert (selection.count, selection.rank_by) == (30, ["post_money", "liquidity_score"])


def test_the_settings_file_beats_a_rulebook_file(folder):
    folder.write("rulebooks/mine.toml", "base_level = 100\n[eligibility]\nmin_post_money = 5e9")
    mine = rulebooks(folder, "[indexes.mine]\nbase_level = 200")["mine"]
    assert (mine.base_level, mine.eligibility.min_post_money) == (200, 5e9)


def test_false_switches_off_an_inherited_rule_and_vintages_are_not_inherited(folder):
    mine = rulebooks(folder, '[indexes.mine]\nextends = "venture_20"\nselection.count = false')["mine"]
    assert (mine.selection.count, mine.vintages_from, mine.actions.proceeds) == (None, None, "cash")


@pytest.mark.parametrize("page", ["how-to/rulebooks.md", "how-to/live-index.md"])
def test_the_examples_in_the_docs_load(folder, page):
    examples = re.findall(r"```toml\n(.*?)```", (REPOSITORY / "docs" / page).read_text("utf-8"), re.DOTALL)
    assert examples
    for example in examples:
        assert set(re.findall(r"\[indexes\.(\w+)", example)) <= rulebooks(folder, example).keys()


@pytest.mark.parametrize(
    ("rules", "feeds"),
    [
        ("", []),
        ('eligibility.countries = ["US"]', ["companies"]),
        ('weighting.by = "post_money"', ["funding_rounds"]),
        ('weighting.by = "market_cap"', []),
        ('selection.rank_by = ["liquidity_score"]', ["market_activity"]),
        ("eligibility.min_bid_count = 1", ["market_activity"]),
    ],
)
def test_an_index_needs_only_the_feeds_that_it_uses(folder, rules, feeds):
    assert rulebooks(folder, f"[indexes.mine]\n{rules}")["mine"].required_feeds == ["vendor_prices", *feeds]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("[pricng]", "pricng: not a setting. Did you mean 'pricing'?"),
        ("pricing.proces_variance = 1", "Did you mean 'process_variance'?"),
        ("jump_factor = 2", "Did you mean 'alerts.jump_factor'?"),
        ("alerts.jump_factor = 0.5", "alerts.jump_factor: should be greater than 1, not 0.5."),
        ("pricing.process_variance = nan", "pricing.process_variance: should be a finite number"),
        ('pricing.vendors = ["a", "a"]', "names a vendor twice"),
        ("pricing.observation_variance.zanbatto = 0.1", "'zanbatto', which is not in vendors"),
        ("indexes.mine.eligibility.sector = ['AI']", "not a setting. Did you mean 'sectors'?"),
        ("indexes.mine.cap = 0.15", "Did you mean 'weighting.cap'?"),
        ("indexes.mine.weighting.cap = 15", "should be less than or equal to 1, not 15."),
        ("indexes.mine.weighting.by = 'postmoney'", "Did you mean 'post_money'?"),
        ("indexes.mine.selection.count = 10", "count needs a ranking"),
        ("indexes.mine.extends = 'unicorn20'", "Did you mean 'unicorn_20'?"),
        ("indexes.a.extends = 'b'\nindexes.b.extends = 'a'", "extends itself"),
        ("indexes.unicorn20.enabled = false", "no such index to switch off. Did you mean 'unicorn_20'?"),
        ("[indexes.'My Index']", "cannot be an index id"),
        ("[indexes.venture_20_vintage_2025_06]", "is the id of a vintage of venture_20"),
        ("[pricing", "not valid TOML"),
    ],
)
def test_a_mistake_is_named_with_its_fix(folder, settings, message):
    with pytest.raises(InputError) as raised:
        rulebooks(folder, settings)
    assert str(raised.value).startswith("vc_index.toml: ")
    assert message in str(raised.value)


def test_a_mistake_in_a_rulebook_file_names_the_file_and_exits_2(folder, vc_index):
    folder.write("rulebooks/mine.toml", "[weighting]\ncapp = 0.1")
    status, _, err = vc_index(folder, "check")
    assert status == 2
    assert "rulebooks/mine.toml: weighting.capp: not a setting. Did you mean 'cap'?" in err


def test_a_screen_that_is_switched_off_takes_its_buffer_along(folder):
    folder.settings('[indexes.mine]\nextends = "unicorn_20"\neligibility.liquidity_score_above = false')
    assert load_config(folder.project).rulebooks["mine"].eligibility.member_liquidity_score_above is None


@pytest.mark.parametrize(
    ("rulebook", "message"),
    [
        ("eligibility.member_liquidity_score_above = 0", "eases liquidity_score_above, which is not set"),
        ('price = "listed"\nlisted.member_adtv_above = 1', "eases adtv_above, which is not set"),
        (
            'extends = "listed_pe_select"\nlisted.adtv_above = 1000',
            r"\(225000\) is above adtv_above \(1000\)",
        ),
    ],
)
def test_a_buffer_must_ease_a_threshold(folder, rulebook, message):
    folder.settings(f"[indexes.mine]\n{rulebook}")
    with pytest.raises(InputError, match=message):
        load_config(folder.project)
