"""A new project's partitions start with its data, and nobody's move afterwards."""

import pytest

import vc_index_pipeline as vc
from vc_index_pipeline.orchestration.first_partition import advice, first_partition, note_from_feeds
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline_tests.dagster_state import partition_status
from vc_index_pipeline_tests.two_companies import published_through, quotes, start


def first(folder):
    return str(first_partition(folder.project, load_config(folder.project)))


def test_they_start_with_the_data_and_stay_there_unless_the_setting_says_otherwise(folder):
    assert vc.daily_partitions(start(folder).root).get_first_partition_key() == "2024-02-26"
    assert not folder.project.warehouse.exists()
    folder.write("feeds/vendor_prices/older.csv", quotes("2024-01-02"))
    assert first(folder) == "2024-02-26"
    assert first(start(folder, settings="[calendar]\nfirst_partition = 2014-01-01")) == "2014-01-01"


def test_a_project_that_has_run_keeps_its_partitions_and_is_told_of_the_setting(folder):
    with start(folder, "2024-02-27").inputs() as inputs:
        kept = first_partition(folder.project, inputs.config)
        assert str(kept) == "2014-01-01"
        assert "set first_partition = 2024-02-26 under [calendar]" in advice(kept, inputs)
        assert advice(inputs.first_day, inputs) is None


def test_files_that_come_during_a_run_move_nothing_until_the_ui_is_started_again(folder):
    assert first(folder) == first(start(folder)) == "2014-01-01"
    note_from_feeds(folder.project, load_config(folder.project))
    assert first(folder) == "2024-02-26"


def test_a_note_that_is_no_date_is_refused(folder):
    folder.write(".first_partition", "soon")
    with pytest.raises(vc.InputError, match=r"\.first_partition.* is not a date"):
        first(folder)


@pytest.mark.slow
def test_a_first_run_from_the_command_line_starts_them_too(folder, vc_index):
    assert vc_index(start(folder, "2024-02-27"), "run")[0] == 0
    assert first(folder) == "2024-02-26"


@pytest.mark.slow
def test_a_run_that_ends_before_the_first_partition_publishes_just_its_days(folder, vc_index):
    start(folder, settings="[calendar]\nfirst_partition = 2024-04-01")
    assert vc_index(folder, "run", "--to", "2024-03-18")[0] == 0
    assert published_through(folder) == "2024-03-18"
    assert partition_status(folder, "published_levels", ["2024-04-01"]) == [None]
