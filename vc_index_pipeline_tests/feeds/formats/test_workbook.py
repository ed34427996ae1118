from vc_index_pipeline_tests.feeds.desk import advised, workbook

HEADER = ["date", "vendor", "company_id", "price"]


def years(last_price):
    return workbook(
        **{
            "Notes": [["One sheet a year"]],
            "2024": [HEADER, ["2024-12-31", "caplight", "a", 1]],
            "2025": [["Prices"], HEADER[::-1], [last_price, "a", "caplight", "2025-01-02"]],
        }
    )


def test_a_sheet_for_each_year_is_read_with_the_advised_setting(desk):
    everything = advised(desk.problems("vendor_prices.xlsx", years(2)))[0]
    assert desk.column("price", "vendor_prices.xlsx", years(2), **everything) == [1, 2]
    assert desk.column("price", "vendor_prices.xlsx", years(2), sheet="*5") == [2]


def test_a_problem_names_its_sheet_and_its_row_there(desk):
    desk.settings('sources.vendor_prices.sheet = "*"')
    desk.write("vendor_prices.xlsx", years(-2))
    assert "This is row 3 of the sheet '2025'." in desk.refusal()


def test_a_sheet_of_numbers_is_not_passed_over_in_silence(desk):
    good = [HEADER, ["2024-12-31", "caplight", "a", 1]]
    lacking = workbook(A=good, B=[HEADER[:3], good[1][:3]])
    assert "the column 'price' is missing" in desk.problems("vendor_prices.xlsx", lacking, sheet="*")
    headless = workbook(A=good, B=[good[1], good[1]])
    (warning,) = desk.read("vendor_prices.xlsx", headless, sheet="*")[1].warnings
    assert "the sheet 'B'" in warning.cause
