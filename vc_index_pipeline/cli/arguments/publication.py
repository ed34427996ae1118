"""The commands for the ledger, and decisions on it."""

from vc_index_pipeline.cli.arguments import AddCommand, day, whole_number


def add_commands(command: AddCommand) -> None:
    restatements = command("restatements", "list corrections of published levels, or show or approve one")
    restatements.add_argument("action", nargs="?", choices=("show", "approve"))
    restatements.add_argument("id", nargs="?", type=whole_number(1, 10**9), metavar="ID")
    restatements.add_argument("--reason", metavar="TEXT", help="for the record; an approval needs one")

    holds = command("holds", "list the levels that are held as plainly wrong, or release a hold")
    holds.add_argument("action", nargs="?", choices=("release",))
    holds.add_argument("id", nargs="?", type=whole_number(1, 10**9), metavar="ID")
    holds.add_argument("--reason", metavar="TEXT", help="for the record; a release needs one")
    holds.add_argument("--json", action="store_true", help="write JSON")

    verify = command("verify", "recalculate published levels from the inputs on record, and compare")
    verify.add_argument("index", nargs="?", metavar="INDEX", help="default: all")
    verify.add_argument("--date", type=day, metavar="D", help="default: every published day")

    published = command("published", "show published levels, and the files, settings and code behind one")
    published.add_argument("index", nargs="?", metavar="INDEX", help="default: the latest level of each")
    published.add_argument("--date", type=day, metavar="D", help="that day's versions, and what they rest on")
    published.add_argument(
        "--as-of", metavar="TIME", help="as published at this ISO time; UTC unless it says"
    )
    published.add_argument("--json", action="store_true", help="write JSON")
