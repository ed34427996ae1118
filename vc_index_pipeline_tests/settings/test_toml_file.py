import re

import pytest

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.project import PACKAGE
from vc_index_pipeline.settings.load import load_config

TEXT = '# Réglages\n[pricing]\nvendors = [\n  "a",\n  "b",\n]\ncarry_days = 3\n'


def refusal(folder):
    with pytest.raises(InputError) as error:
        load_config(folder.project)
    return str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_editor_may_save_it(folder, encoding, line_end):
    folder.settings(TEXT.replace("\n", line_end).encode(encoding))
    pricing = load_config(folder.project).settings.pricing
    assert (pricing.vendors, pricing.carry_days) == (["a", "b"], 3)


@pytest.mark.parametrize(
    ("content", "line", "advice"),
    [
        (TEXT.encode("cp1252"), 1, "Save it as UTF-8"),
        (TEXT.replace('"a"', "“a”"), 4, "straight quotes"),
        (TEXT.replace('"b"', "2"), 3, "pricing.vendors.1: should be a valid string"),
        (TEXT.replace("carry_days", "cary_days"), 7, "Did you mean 'carry_days'?"),
        (TEXT + "carry_days = 4\n", 8, "set twice"),
        (TEXT + '["at line 99"]\n["at line 99"]\n', 9, "set twice"),
        (TEXT + "process_variance = 0,1\n", 8, "decimal point"),
        (TEXT + "[calendar]\nname = XLON\n", 9, "Text needs quotes"),
        (TEXT + '[sources.a]\nfiles = "vendor_prices\\x.csv"\n', 9, "Write paths with /"),
        (TEXT + '[sources.a]\nfiles = "x"\ndate_order = "dayfirst"\n', 10, "Did you mean 'day_first'?"),
        (TEXT + "[indexes.mine]\n\nselection = { cuont = 1 }\n", 10, "Did you mean 'count'?"),
        (TEXT + '[indexes.mine]\nextends = "unicorn20"\n', 9, "Did you mean 'unicorn_20'?"),
    ],
)
def test_a_mistake_names_its_line(folder, content, line, advice):
    folder.settings(content)
    message = refusal(folder)
    assert message.startswith("vc_index.toml: ")
    assert re.search(rf"line {line}\b", message)
    assert advice in message


def test_a_mistake_is_laid_at_the_file_that_makes_it(folder):
    folder.write("rulebooks/mine.toml", 'name = "Mine"\nselection.count = 0\n')
    folder.settings('[indexes.mine]\nname = "Renamed"\n')
    assert re.fullmatch(r"rulebooks/mine.toml: selection.count: .* \(line 2\)", refusal(folder))


@pytest.mark.parametrize("name", ["vc_index.toml.txt", "vc-index.toml"])
def test_a_misnamed_file_does_not_pass_for_an_absent_one(folder, name):
    folder.write(name, TEXT)
    assert refusal(folder) == f"{name}: is not read under this name. Rename it to vc_index.toml."


def test_the_templates_examples_are_valid(folder):
    template = (PACKAGE / "settings" / "template.toml").read_text(encoding="utf-8")
    folder.settings(re.sub(r"^# (?=\[|[\w.]+ = )", "", template, flags=re.MULTILINE))
    config = load_config(folder.project)
    assert config.settings.sources["zanbato"].constants == {"vendor": "zanbato"}
    assert config.rulebooks["fintech_10"].selection.count == 10
