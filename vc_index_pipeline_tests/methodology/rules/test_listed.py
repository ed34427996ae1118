"""Settings that do not suit the kind of index."""

import pytest

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.settings.load import load_config


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            'price = "listed"\neligibility.min_post_money = 5',
            r"listed securities takes no eligibility.min_post_money: they have no funding",
        ),
        ("listed.deals_above = 3", r"private companies takes no \[listed\]"),
        ('weighting.groups.a = { by = "stage", max = 0.5 }', r"takes no weighting.groups.a.by"),
        ('weighting.groups.a = { by = "sector" }', "needs a min or a max"),
        ('price = "listed"\nlisted.withholding.uk = 0.1', "'uk' is no country"),
        ('price = "listed"\nlisted.membership_months = [11]', "Add it to schedule.months"),
        (
            'extends = "listed_pe_select"\nweighting.groups.us_listed.values = ["USA"]',
            "'USA' is no listing_c",
        ),
        ('extends = "listed_pe_select"\nweighting.groups.mid_stage.values = ["middle"]', "early, mid, late"),
    ],
)
def test_settings_that_would_do_nothing_are_refused(folder, settings, message):
    folder.settings(f"[indexes.mine]\n{settings}")
    with pytest.raises(InputError, match=message):
        load_config(folder.project)
