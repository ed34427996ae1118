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

    command("report", "write output/report.html")
