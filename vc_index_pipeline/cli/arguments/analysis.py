"""The commands for reading the results."""

from vc_index_pipeline.cli.arguments import AddCommand, day


def add_commands(command: AddCommand) -> None:
    explain = command("explain", "say why a company has its price, score and seat, or why an index moved")
    explain.add_argument(
        "company", nargs="?", metavar="COMPANY", help="a company's id or name, or an index's id"
    )
    explain.add_argument("--date", type=day, metavar="D", help="default: the last calculated day")
    explain.add_argument(
        "--from", dest="first", type=day, metavar="D", help="an index's return since this close"
    )
    explain.add_argument("--index", metavar="ID", help="only this index; without COMPANY, its return")
    explain.add_argument("--json", action="store_true", help="write JSON")

    compare = command("compare", "compare an index with another, or with a benchmark or an agent's levels")
    compare.add_argument("index", metavar="INDEX")
    compare.add_argument(
        "other",
        nargs="?",
        metavar="OTHER",
        help="an index, or a series of benchmarks (default: its benchmark)",
    )
    compare.add_argument("--from", dest="first", type=day, metavar="D", help="the first day")
    compare.add_argument("--to", dest="last", type=day, metavar="D", help="the last day")
    compare.add_argument(
        "--tolerance",
        type=float,
        metavar="BP",
        help="exit 1 if a day differs by more basis points, or if either has no level on the last day",
    )
    compare.add_argument(
        "--series", choices=("level", "total_return", "net_return"), default="level", help="of an index"
    )
    compare.add_argument("--published", action="store_true", help="published levels, not the unrounded ones")
    compare.add_argument(
        "--no-rebase", dest="rebase", action="store_false", help="compare the levels as they stand"
    )
    compare.add_argument("--json", action="store_true", help="write JSON")

    what_if = command("what-if", "show a change's effect on members, turnover and levels, without making it")
    what_if.epilog = (
        "Vintages and derived indexes follow the change. An index that extends the changed one does not."
    )
    what_if.add_argument(
        "change",
        metavar="CHANGE",
        help="TOML text or a .toml file: settings such as 'selection.count = 25', a rulebook with changes, "
        "or [[indexes.ID.changes]] and [[pricing.changes]] as in vc_index.toml",
    )
    what_if.add_argument("--index", metavar="ID", help="the index that it changes, unless it says")
    what_if.add_argument("--effective", type=day, metavar="D", help="the change's first day, unless it says")
    what_if.add_argument("--json", action="store_true", help="write JSON, with every day and review")

    command("report", "write output/report.html")
